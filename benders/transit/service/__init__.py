"""Both directions of a line, its short turns and its fleet."""
