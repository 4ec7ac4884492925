"""Where originals lie: on a disk or in a bucket. Its one table is in no backup, so a restored portal has its own."""
