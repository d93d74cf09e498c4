"""Counting agents and drawing maps from plotfiles."""
