# Table 1 of Batsidis, Martín, Pardo and Zografos: the size of six binomial tests.
name: table1                # results go to results/table1
seed: 2011
replicates: 5000            # as in the paper; or 1e6, or {se: 0.0005, max: 1e7}
model:
  family: binomial
  theta: 0.5
  trials: 20                # inferred: the paper does not say, and 20 fits its sizes best
length: [64, 300, 500]      # a list is an axis of the grid
statistics:
  - modified_lrt
  - darling_erdos
  - power_divergence: {lambda: [0, 1, 2]}
  - wald
trim: 0.05                  # the share of sections at each end that are no candidates
trim_rounding: outward      # so that length 64 has the paper's candidates, 3 to 61
alpha: [0.10, 0.05, 0.01]
