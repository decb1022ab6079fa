# Size and power for the mean of waiting times.
name: exponential
seed: 1
replicates: 10_000
model:
  family: exponential
  mean: 1
length: [50, 200]
change:
  at: 0.5
  mean: [1.25, 1.5, 2, 3]
statistics:
  - lrt
  - wald
  - score
  - power_divergence: {lambda: [-1/2, 2/3]}
trim: 0.15
alpha: 0.05
