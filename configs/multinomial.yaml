# Size and power for counts in several categories.
name: multinomial
seed: 1
replicates: 10_000
model:
  family: multinomial
  probs: [0.2, 0.3, 0.5]    # a list of lists would be an axis
  trials: 20
length: [50, 200]
change:
  at: 0.5
  probs: [[0.23, 0.3, 0.47], [0.26, 0.3, 0.44], [0.3, 0.3, 0.4]]
statistics:
  - lrt
  - wald
  - score
  - phi_divergence: {phi: [jensen_shannon, triangular]}
  - power_divergence: {lambda: [-1/2, 2/3]}
trim: 0.15
alpha: 0.05
