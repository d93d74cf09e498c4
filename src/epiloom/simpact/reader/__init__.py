"""From the logs, ours or the original's, to tables, indicators and figures."""
