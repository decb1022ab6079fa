# Shao and Zhang's critical values of the self-normalised test.
# `mcsim paper shao_zhang` sets them beside theirs.
name: shao_zhang
seed: 1
replicates: 50_000
model: {family: normal_mean}
length: 5000                    # as in their simulation
statistics: [self_normalized]
alpha: [0.10, 0.05, 0.025, 0.01, 0.005, 0.001]
