# Critical values of Andrews and Ploberger's mean and exp tests.
# `mcsim paper andrews_ploberger` sets them beside Hansen's approximation.
name: andrews_ploberger
seed: 1
replicates: 20_000
model:                          # one, two and three parameters that may change
  - {family: normal_mean, known_variance: true}
  - {family: mvnormal_mean, mean: [0, 0], known_variance: true}
  - {family: mvnormal_mean, mean: [0, 0, 0], known_variance: true}
length: 1000
statistics:
  - wald: {aggregate: [mean, exp], trim: [0.05, 0.15]}
alpha: [0.10, 0.05, 0.01]
