"""Models with jumps: a smooth problem on each region, and a search across the regions' edges."""
