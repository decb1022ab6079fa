# How long a series is needed to see a rise in a rate? For `mcsim plan`.
name: plan
seed: 1
model: {family: poisson, rate: 2}
change:                     # there is no length: the plan finds it
  at: [0.5, 0.8]            # the share of the sections before the change
  rate: [3, 4]
statistics: [lrt, cusum]
alpha: 0.05
