# Which λ has the most power, once every test is held to its level?
name: power
seed: 1
replicates: 20_000
model: {family: binomial, theta: 0.2, trials: 10}
length: 100
change:                     # this makes it a power study; the null is run too
  at: [0.1, 0.5]            # the share of the sections before the change
  theta: [0.22, 0.25, 0.28, 0.31, 0.35, 0.4]
statistics:
  - power_divergence: {lambda: [-1, -1/2, 0, 2/3, 1, 2]}
  - lrt
alpha: 0.05
