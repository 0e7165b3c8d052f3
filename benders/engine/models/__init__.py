"""Models as a user writes them and as arrays, and what can be read off them."""
