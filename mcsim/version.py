"""The three version numbers that stored results record."""

__version__ = "0.2.0"

# The latest layout of a results folder. mcsim.store.formats says which one a study needs.
FORMAT_VERSION = 2

# The map from (seed, condition, replicate) to data. Raise it if any draw changes.
STREAM_VERSION = 1
