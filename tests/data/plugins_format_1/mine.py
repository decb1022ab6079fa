import mcsim


@mcsim.generator
def shifted(rng, length, slope=0.0):
    return rng.random(length) + slope


@mcsim.statistic
def cusum(x):
    return x[0]
