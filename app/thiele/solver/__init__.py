"""The search for a committee and for the prices that prove it. docs/solver.md is the guide."""
