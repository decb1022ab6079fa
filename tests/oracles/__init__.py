"""Slow, independent definitions that the product is tested against."""
