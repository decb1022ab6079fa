# Size and power for the mean of several normal variables.
name: mvnormal_mean
seed: 1
replicates: 10_000
model:
  family: mvnormal_mean
  mean: [0, 0]
  cov: [[1, 0.5], [0.5, 1]]
length: [50, 200]
change:
  at: 0.5
  mean: [[0.25, 0], [0.5, 0], [1, 0]]
statistics:
  - lrt
  - wald
  - score
  - power_divergence: {lambda: [-1/2, 2/3]}
trim: 0.15
alpha: 0.05
