"""Square complementarity problems: by Newton's method, path following and pivoting."""
