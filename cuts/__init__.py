"""The kinds of cut, one to a file."""
