"""The benchmark suite. Run it with scripts/bench; docs/benchmarks.md gives the method."""
