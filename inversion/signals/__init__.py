"""Signal processing: filters, onsets, the noise of logs, and the calibration of the rig."""
