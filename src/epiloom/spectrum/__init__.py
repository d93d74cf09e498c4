"""Spectrum PJNZ files."""
