"""Runs and their results. A run applies one method to fixed (pinned) versions of the inputs."""
