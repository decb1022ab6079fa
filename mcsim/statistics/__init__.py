"""Test statistics: how each is defined, and one with its options chosen."""
