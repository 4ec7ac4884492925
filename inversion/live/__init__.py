"""The analysis of a test while it runs and its files grow."""
