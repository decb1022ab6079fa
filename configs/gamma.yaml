# Size and power for the mean of positive data with a known shape.
name: gamma
seed: 1
replicates: 10_000
model:
  family: gamma
  mean: 1
  shape: 2
length: [50, 200]
change:
  at: 0.5
  mean: [1.2, 1.4, 1.7, 2]
statistics:
  - lrt
  - wald
  - score
  - power_divergence: {lambda: [-1/2, 2/3]}
trim: 0.15
alpha: 0.05
