"""The strategies of a search, one to a file."""
