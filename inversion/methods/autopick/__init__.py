"""Diffracted arrivals picked straight from the waveforms."""
