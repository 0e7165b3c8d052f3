"""One run, from its first cut to its result."""
