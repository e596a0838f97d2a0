"""The measurements of docs/benchmarks.md. Run them with `make benchmark`."""
