# Size and power for a normal mean and variance together.
name: normal
seed: 1
replicates: 10_000
model:
  family: normal
  mean: 0
  sd: 1
length: [50, 200]
change:
  at: 0.5
  mean: [0.25, 0.5, 1]
  sd: [1, 1.5]
statistics:
  - lrt
  - wald
  - score
  - power_divergence: {lambda: [-1/2, 2/3]}
trim: 0.15
alpha: 0.05
