# The critical values of Pettitt's one-sided rank statistic.
# The value is 3U²/(K³ + K²); `mcsim paper pettitt` sets U beside the published table.
name: pettitt
seed: 1
replicates: 100_000
model: {family: normal_mean}    # any continuous law gives the same ranks
length: [20, 30, 40, 50, 70, 100]
statistics:
  - pettitt: {alternative: decrease}
alpha: [0.05, 0.01]
