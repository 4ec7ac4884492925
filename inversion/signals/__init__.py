"""Handling traces: what the viewer and the methods that read waveforms have in common."""
