"""The names of the demo's projects, which the commands need without a database."""

DEMO_PROJECT, DEMO_CAMPAIGN = "Demo", "Demo campaign"
