"""What AMPL expects of a solver: keywords, result codes and .sol files."""
