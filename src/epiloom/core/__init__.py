"""What every model shares: errors, input reading, safe output, compilation and the result shape."""
