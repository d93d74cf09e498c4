"""Reading output, ours or the original's."""
