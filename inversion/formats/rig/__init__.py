"""The readers of the EPFL rig's files. Four of them are named after the start time, as HHMMSS."""
