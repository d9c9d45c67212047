"""The public calls and their results, and the steps that they share."""
