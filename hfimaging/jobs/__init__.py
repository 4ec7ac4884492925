"""The job queue. The database records the state of every job, and the broker only wakes the workers."""
