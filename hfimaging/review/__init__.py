"""The review of runs: comments, statuses, and links for outside reviewers."""
