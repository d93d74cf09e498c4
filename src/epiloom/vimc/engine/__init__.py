"""The calculation: force of infection, vaccination and burden. It knows no files."""
