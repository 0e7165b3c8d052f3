"""From an operator's counts, in any layout, to the passengers of one line."""
