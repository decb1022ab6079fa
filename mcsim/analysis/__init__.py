"""The tests applied to one observed sequence."""
