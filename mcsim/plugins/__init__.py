"""Users' own statistics, φ and data generators."""
