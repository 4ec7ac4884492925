"""The storage of original files, on a disk or in a bucket.

Its one table is not backed up, so a restored portal gets its own prefix in the bucket.
"""
