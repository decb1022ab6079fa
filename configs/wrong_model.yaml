# Size when the model is wrong: heavy tails and serial dependence.
name: wrong_model
seed: 1
replicates: 20_000
model:
  family: [normal_mean, normal_variance]
  df: [5, inf]              # Student t noise; inf is normal
  ar: [0, 0.1, 0.2, 0.4]    # AR(1) noise. For binomial and poisson, use overdispersion: [1, 1.5, 2]
length: 200
statistics: [lrt, score, modified_lrt]
trim: 0.15
alpha: 0.05
