"""What the built-in example is made of. Every number in it is invented."""
