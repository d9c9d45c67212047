"""The checked inputs, and the interface through which a route offers its solutions."""
