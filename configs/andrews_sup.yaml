# Andrews's critical values of the sup test.
# `mcsim paper andrews_sup` sets them beside his, and beside the continuous limit.
name: andrews_sup
seed: 1
replicates: 20_000
model:                          # one, two and three parameters that may change
  - {family: normal_mean, known_variance: true}
  - {family: mvnormal_mean, mean: [0, 0], known_variance: true}
  - {family: mvnormal_mean, mean: [0, 0, 0], known_variance: true}
length: 3600
statistics:
  - wald: {trim: [0.05, 0.10, 0.15, 0.20, 0.25]}
alpha: [0.10, 0.05, 0.01]
