# Six tests of a mean under normal, heavy-tailed, AR(1) and GARCH noise.
name: rivals
seed: 1
replicates: 20_000
model:                              # each has variance 1
  - {family: normal_mean}
  - {family: normal_mean, df: 3}
  - {family: normal_mean, ar: 0.5}
  - {family: normal_mean, garch: [0.2, 0.75]}
length: 200
change:                             # the size is always reported too
  at: [0.2, 0.5]
  mean: 0.5
statistics:
  - lrt
  - wald: {aggregate: exp}
  - cusum
  - pettitt
  - cusum: {variance: bartlett}     # these two allow for dependence
  - self_normalized
alpha: 0.05
