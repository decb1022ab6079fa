# The size of each kind of p-value under normal, heavy-tailed and autocorrelated noise.
name: p_values
seed: 1
replicates: 10_000
model:
  - {family: [normal_mean, normal], df: [inf, 3]}     # Student t noise; inf is normal
  - {family: [normal_mean, normal], ar: [0.3, 0.5, 0.8]}
length: 100
statistics:
  - lrt: {p_value: [asymptotic, simulated, permutation, robust], resamples: 199}
alpha: 0.05
