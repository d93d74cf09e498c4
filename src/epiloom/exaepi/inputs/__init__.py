"""The original's input files, read into checked plain values."""
