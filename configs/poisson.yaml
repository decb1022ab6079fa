# Size and power for counts of events.
name: poisson
seed: 1
replicates: 10_000
model:
  family: poisson
  rate: 2
  exposure: 1               # or {per_section: [...]}, or {file: sizes.csv, column: years}
length: [50, 200]
change:
  at: 0.5
  rate: [2.25, 2.5, 3, 3.5]
statistics:
  - lrt
  - wald
  - score
  - power_divergence: {lambda: [-1/2, 2/3]}
trim: 0.15
alpha: 0.05
