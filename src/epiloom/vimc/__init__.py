"""The VIMC burden pipeline."""
