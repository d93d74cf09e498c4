"""The simulation. It reads and writes no files."""
