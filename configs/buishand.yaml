# Buishand's critical values of Q, R and U.
# `mcsim paper buishand` converts these, and sets them beside his.
name: buishand
seed: 1
replicates: 100_000
model: {family: normal_mean}
length: [10, 20, 30, 40, 50, 100]
statistics:
  - cusum                       # Q²
  - epidemic                    # R²
  - cusum: {aggregate: mean}    # U times (K + 1)/(K - 1)
alpha: [0.10, 0.05, 0.01]
