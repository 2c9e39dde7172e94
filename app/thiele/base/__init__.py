"""What every other part builds on: errors, notices, exact numbers, limits, time and kernels."""
