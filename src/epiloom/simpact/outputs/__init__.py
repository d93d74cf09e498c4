"""The logs, from the engine's journal and its table of people."""
