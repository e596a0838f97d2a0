"""From a stub to the graph of expressions, and back. Most smooth models never need that."""
