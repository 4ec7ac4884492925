"""What people say of runs: comments, their status, and links for outside reviewers."""
