"""From the files of a project to checked plain values."""
