"""log, exp, sine and cosine on lanes, to a few units in the last place.

The C library's versions are scalar, and differ between platforms. These are Taylor series after
the usual range reduction. Each also gives its "gap", what is left of the function after its
tangent at the origin is removed; divergences built from gaps do not cancel near zero.
"""

import math

import numpy as np

from mcsim.jit.compile import inline
from mcsim.jit.lanes import Lanes, bits_of, fma, from_bits, maximum, minimum, polynomial, where

_LOG_2 = math.log(2)
_LOG_2_REMAINDER = 2.3190468138462996e-17
_TWO_52 = 2.0**52
_TWO_52_BITS, _ONE_BITS, _ROOT_HALF_BITS = (
    int(bits) for bits in np.array([_TWO_52, 1.0, math.sqrt(0.5)]).view(np.int64)
)
_MANTISSA, _EXPONENT, _SIGN = 2**52 - 1, np.uint64(0xFFF << 52), np.uint64(1 << 63)

_ATANH_SERIES = tuple(2 / (2 * n + 3) for n in range(10))
_EXP_SERIES = tuple(1 / math.factorial(n + 2) for n in range(12))
_SINE_SERIES = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(8))
_COSINE_SERIES = tuple((-1) ** n / math.factorial(2 * n) for n in range(9))


@inline
def to_real(words: Lanes) -> Lanes:
    """Integers below 2⁵² as floats. AVX2 has no instruction for this conversion."""
    return from_bits(words | _TWO_52_BITS) - _TWO_52


@inline
def to_word(reals: Lanes) -> Lanes:
    return bits_of(reals + _TWO_52) & _MANTISSA


@inline
def _reduced(t: Lanes) -> tuple[Lanes, Lanes]:
    """The n and f for which t = 2ⁿ·(1 + f), with 1 + f between √½ and √2."""
    bits = bits_of(t) + (_ONE_BITS - _ROOT_HALF_BITS)
    exponent = from_bits(bits >> 52 | _TWO_52_BITS) - (_TWO_52 + 1023)
    return exponent, from_bits((bits & _MANTISSA) + _ROOT_HALF_BITS) - 1.0


@inline
def _reduced_gap(f: Lanes) -> Lanes:
    s = f / (2.0 + f)  # log(1 + f) = 2·atanh(s)
    return s * fma(-(s * s), polynomial(s * s, _ATANH_SERIES), f)


@inline
def log_and_gap(t: Lanes, excess: Lanes) -> tuple[Lanes, Lanes]:
    """log t and excess − log t, where excess = t − 1.

    The caller gives both, since either may hold digits that the other has lost.
    At t = 0 the logarithm is about −709, so that t·log t is 0.
    """
    exponent, f = _reduced(t)
    near_one = exponent == 0.0
    f = where(near_one, excess, f)
    reduced_gap = _reduced_gap(f)
    logarithm = fma(exponent, _LOG_2, f - reduced_gap)
    return logarithm, where(near_one, reduced_gap, excess - logarithm)


@inline
def log_and_deviances(a: Lanes, b: Lanes, difference: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """L = log(a/b), a·L − difference and difference − b·L, where difference = a − b.

    It takes one division, and no term cancels when a and b are close. At a = 0, L is finite.
    """
    # A float's bits are nearly its log, so this is the power of two nearest to a/b, as an exponent.
    shift = (bits_of(a) - bits_of(b) + 2**51) & _EXPONENT
    near, scaled = shift == 0, from_bits(bits_of(b) + shift)
    s = where(near, difference, a - scaled) / (a + scaled)
    odd_terms = s * s * s * polynomial(s * s, _ATANH_SERIES)
    doublings = to_real((shift ^ _SIGN) >> 52) - 2048.0
    logarithm = where(a == 0.0, -750.0, fma(doublings, _LOG_2, fma(s, 2.0, odd_terms)))
    square = difference * s
    forward = where(near, fma(a, odd_terms, square), fma(a, logarithm, -difference))
    return (
        logarithm,
        forward,
        where(near, fma(-b, odd_terms, square), fma(-b, logarithm, difference)),
    )


@inline
def log(t: Lanes) -> Lanes:
    exponent, f = _reduced(t)
    return fma(exponent, _LOG_2, f - _reduced_gap(f))


@inline
def log1p(x: Lanes) -> Lanes:
    return log_and_gap(1.0 + x, x)[0]


@inline
def exp_parts(z: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """eᶻ, eᶻ − 1 and eᶻ − 1 − z. The exponential saturates at e^±708."""
    clipped = minimum(maximum(z, -708.0), 708.0)
    rounded = fma(clipped, 1 / _LOG_2, 1.5 * _TWO_52)
    doublings = rounded - 1.5 * _TWO_52
    r = fma(doublings, -_LOG_2_REMAINDER, fma(doublings, -_LOG_2, clipped))
    reduced_gap = r * r * polynomial(r, _EXP_SERIES)
    scale = from_bits((bits_of(rounded) << 52) + _ONE_BITS)
    excess = fma(scale, r + reduced_gap, scale - 1.0)
    gap = where(doublings == 0.0, reduced_gap, excess - clipped + maximum(clipped - z, 0.0))
    return fma(scale, r + reduced_gap, scale), excess, gap


@inline
def sine_and_cosine(angle: Lanes) -> tuple[Lanes, Lanes]:
    """For |angle| ≤ π/4."""
    square = angle * angle
    return angle * polynomial(square, _SINE_SERIES), polynomial(square, _COSINE_SERIES)


@inline
def difference_of_products(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Lanes:
    """a·b − c·d without cancellation (Kahan); exactly 0 when the products are equal."""
    product = c * d
    return fma(a, b, -product) - fma(c, d, -product)
