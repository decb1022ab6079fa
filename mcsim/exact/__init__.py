"""Finite-sample laws of the statistics for binomial and Poisson data, without simulation."""
