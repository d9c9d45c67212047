"""Tikhonov's problem on the true A, with or without bounds, where the sketch is only a start."""
