"""A whole experiment as an `.eln` file, out of one portal and into another."""
