"""One model that is solved again and again, with other data, and asked how its answer moves."""
