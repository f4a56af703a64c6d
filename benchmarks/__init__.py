"""Measurements behind docs/benchmarks.md. Run them alone on the machine: python -m benchmarks --help."""
