"""Searches for several changes."""
