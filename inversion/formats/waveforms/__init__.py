"""The readers of waveforms in general formats. No recording is ever held in memory whole."""
