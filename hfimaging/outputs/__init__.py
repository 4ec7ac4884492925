"""Write tables and figures as files: CSV, MATLAB, reports, print and zips."""
