"""Recordings as instruments save them: files of one or a few traces, to be put together."""
