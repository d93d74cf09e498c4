"""The simulator. It reads and writes no file."""
