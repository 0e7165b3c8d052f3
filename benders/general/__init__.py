"""Ways in for any linear model: files, and the models of other libraries."""
