"""A results folder: its files, its manifest, and merging."""
