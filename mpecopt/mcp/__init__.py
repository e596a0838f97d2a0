"""Square complementarity problems, by a semismooth Newton method and by pivoting."""
