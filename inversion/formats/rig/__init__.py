"""The files of the EPFL rig. Four of them share a stem, the start time as HHMMSS."""
