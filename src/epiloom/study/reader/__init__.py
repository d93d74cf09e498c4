"""A finished study as a ``Result``."""
