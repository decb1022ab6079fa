"""Speed, memory and calibration. Run `python -m benchmarks` on an idle machine."""
