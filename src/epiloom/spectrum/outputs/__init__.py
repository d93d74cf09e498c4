"""Writing archives, and members from nothing."""
