"""The REST API, which is a thin layer over the same service functions that the pages use."""
