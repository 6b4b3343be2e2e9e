"""Image sequences, and what is sampled and searched for in them."""
