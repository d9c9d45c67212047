"""From the sketch and L to a path of solutions. Each method is a subclass of `Family`."""
