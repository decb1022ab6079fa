import numpy as np

import mcsim


@mcsim.statistic(limit="trimmed_bessel")
def my_wald(x, sizes, candidates):
    y1, n1 = np.cumsum(x)[candidates - 1], np.cumsum(sizes)[candidates - 1]
    y2, n2 = x.sum() - y1, sizes.sum() - n1
    p, q = y1 / n1, y2 / n2
    information = (n1 / (p * (1 - p)) + n2 / (q * (1 - q))) / (n1 + n2)
    return np.where(p == q, 0.0, n1 * n2 / (n1 + n2) * (p - q) ** 2 * information)


@mcsim.phi
def pearson(t):
    return (t - 1) ** 2


@mcsim.generator
def outliers(rng, length, mean, sd, share=0.01):
    scale = np.where(rng.random(length) < share, 10.0, 1.0)
    return mean + sd * scale * rng.standard_normal(length)
