"""The native output files."""
