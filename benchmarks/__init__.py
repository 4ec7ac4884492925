"""Speed, always as a ratio to a baseline measured in the same run. Run one as `python -m benchmarks.NAME`."""
