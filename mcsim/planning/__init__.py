"""How long a sequence must be for a test to reach a power."""
