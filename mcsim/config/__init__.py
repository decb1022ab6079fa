"""From a YAML file, a dict or an `Experiment` to a `Study` that has been checked in full."""
