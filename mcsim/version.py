"""The three version numbers that stored results record."""

__version__ = "0.1.0"

# The layout of a results folder. Raising it needs a migration in mcsim.store.manifest.
FORMAT_VERSION = 1

# The map from (seed, condition, replicate) to data. Raise it if any draw changes.
STREAM_VERSION = 1
