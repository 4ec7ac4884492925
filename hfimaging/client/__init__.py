"""The HTTP client with which `upload`, `follow` and notebooks reach a portal."""
