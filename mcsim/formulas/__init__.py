"""The mathematics that families share, and the contract that their compiled formulas keep."""
