# Shao and Zhang's sizes under AR(1) noise.
# `mcsim paper shao_zhang_sizes` sets them beside theirs.
name: shao_zhang_sizes
seed: 1
replicates: 50_000
model:
  family: normal_mean
  ar: [0, 0.5, 0.8]
length: [200, 500]
statistics:
  - self_normalized: {critical_value: 40.1}   # their SN
  - cusum: {variance: bartlett}               # their DDB1, but for its rounded bandwidth
alpha: 0.05
