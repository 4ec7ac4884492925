"""What the acoustic methods share: the medium's travel times, and the rig's calibration."""
