# Size and power for the mean and covariance of several normal variables.
name: mvnormal
seed: 1
replicates: 10_000
model:
  family: mvnormal
  mean: [0, 0]
  cov: [[1, 0], [0, 1]]
length: [50, 200]
change:
  at: 0.5
  cov: [[[1, 0.4], [0.4, 1]], [[1, 0.8], [0.8, 1]]]
statistics:
  - lrt
  - wald
  - score
  - power_divergence: {lambda: [-1/2, 2/3]}
trim: 0.15
alpha: 0.05
