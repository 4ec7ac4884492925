"""Waveforms in general formats. None is ever held in memory whole."""
