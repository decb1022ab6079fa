"""The functions and classes that `mcsim` exports."""
