"""Output folders and saved networks as results."""
