"""The iterative route: Tikhonov's problem on the true A, with or without bounds."""
