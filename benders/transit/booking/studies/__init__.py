"""The policy studies of one line."""
