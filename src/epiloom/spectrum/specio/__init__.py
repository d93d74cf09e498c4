"""The nine readers of the R package specio, under its names and in its shapes."""
