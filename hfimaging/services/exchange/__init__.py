"""Export a whole experiment as an `.eln` file, and import it into another portal."""
