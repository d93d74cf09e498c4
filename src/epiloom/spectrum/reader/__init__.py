"""A projection in the shape that every model shares, its checks, and the differences between two."""
