"""From input files to checked plain values."""
