"""Random problems, and the score of the default call on them."""
