"""Sparse systems of equations, on the factorisations of QDLDL and FERAL."""
