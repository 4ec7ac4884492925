"""The table of a campaign, with one row for each test, and the figures and fits across its rows."""
