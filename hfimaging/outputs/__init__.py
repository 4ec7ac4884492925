"""Tables and figures as files: CSV, MATLAB, reports and zips."""
