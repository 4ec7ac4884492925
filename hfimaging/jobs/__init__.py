"""The job queue. The database holds the truth; the broker only wakes workers."""
