"""Estimates from stored results, and the table that holds them."""
