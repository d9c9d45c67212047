"""From the caller's arguments to what the core takes, and from its arrays back to their shapes."""
