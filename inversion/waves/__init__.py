"""What the acoustic methods share: the medium's travel times, the rig's calibration, filters and onsets."""
