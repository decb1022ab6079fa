# Rare events: where the asymptotic critical values fail.
name: sparse
seed: 1
replicates: 20_000          # `--method exact` gives the same table with no Monte Carlo error
model:
  family: bernoulli
  theta: [0.02, 0.1, 0.5]
length: [50, 200, 1000]
statistics:
  - lrt
  - score
  # A side with no event makes these infinite. That rejects, unless such splits are skipped.
  - wald: {boundary: [reject, skip]}
  - power_divergence: {lambda: [-1/2, 2]}
alpha: 0.05
