"""Speed and quality, each beside its baselines. docs/benchmarks.md has the results."""
