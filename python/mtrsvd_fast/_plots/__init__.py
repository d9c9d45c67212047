"""The plots, which are handed plain arrays. Matplotlib is imported on first use."""
