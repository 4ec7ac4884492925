"""The `autopick` method, which picks the diffracted arrivals in the waveforms and fits fronts to them."""
