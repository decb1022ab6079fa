# Worsley's critical values of the largest t statistic.
# W² is wald times (K - 2)/K; `mcsim paper worsley` sets W beside his.
name: worsley
seed: 1
replicates: 100_000
model: {family: normal_mean}
length: [10, 15, 20, 25, 30, 35, 40, 45, 50]
statistics: [wald]
trim: 0
alpha: [0.10, 0.05, 0.01]
