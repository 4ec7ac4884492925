"""The readers of recordings that instruments save as many files, each with one trace or a few."""
