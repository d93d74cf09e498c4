"""Reading and checking results, ours or anyone's."""
