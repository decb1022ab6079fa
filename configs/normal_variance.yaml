# Size and power for a normal variance about a known mean.
name: normal_variance
seed: 1
replicates: 10_000
model:
  family: normal_variance
  mean: 0
  sd: 1
length: [50, 200]
change:
  at: 0.5
  sd: [1.2, 1.4, 1.7, 2]
statistics:
  - lrt
  - wald
  - score
  - power_divergence: {lambda: [-1/2, 2/3]}
trim: 0.15
alpha: 0.05
