"""The native files."""
