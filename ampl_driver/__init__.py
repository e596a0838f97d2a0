"""AMPL's files and conventions."""
