# Size and power for a normal mean.
name: normal_mean
seed: 1
replicates: 10_000
model:
  family: normal_mean
  mean: 0
  sd: 1
  known_variance: false     # the tests estimate it
length: [50, 200]
change:
  at: 0.5
  mean: [0.25, 0.5, 0.75, 1]
statistics:
  - lrt
  - wald
  - score
  - power_divergence: {lambda: [-1/2, 2/3]}
trim: 0.15
alpha: 0.05
