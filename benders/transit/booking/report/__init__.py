"""The model's report."""
