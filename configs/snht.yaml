# Khaliq and Ouarda's critical values of the SNHT.
# It is score times (K - 1)/K, which `mcsim paper snht` sets beside theirs.
name: snht
seed: 1
replicates: 20_000
model: {family: normal_mean}
length: [10, 20, 30, 40, 50, 70, 100, 150, 200, 250, 300, 500, 1000, 2000, 5000, 10000, 20000, 50000]
statistics: [score]
trim: 0
alpha: [0.10, 0.05, 0.01]
