"""Decisions made from a statistic, for studies and data alike."""
