"""The archive and its members, as checked values that remember where in the file they stand."""
