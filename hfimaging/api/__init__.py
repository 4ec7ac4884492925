"""The REST API: thin, over the same service functions as the pages."""
