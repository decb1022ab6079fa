"""Maxima of φ-divergences."""

from mcsim.engine.one_by_one import OneByOneFinder

PhiFinder = OneByOneFinder
