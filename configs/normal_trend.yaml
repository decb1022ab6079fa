# Size and power for a straight line that jumps (mean) or bends (slope).
name: normal_trend
seed: 1
replicates: 10_000
model:
  family: normal_trend
  mean: 0
  slope: 0.05
  sd: 1
length: [50, 200]
change:
  - {at: 0.5, mean: [1, 2]}
  - {at: 0.5, slope: [0.07, 0.15]}
statistics: [lrt, wald, score]
trim: 0.15
alpha: 0.05
