"""Study files, and the files that they name, as checked plain values."""
