"""The public operators whose structure the solvers use."""
