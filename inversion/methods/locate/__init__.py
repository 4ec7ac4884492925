"""The `locate` method finds acoustic emissions in raw records, and gives their positions, sources and plane."""
