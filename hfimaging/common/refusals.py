"""The exceptions by which a service refuses a request that is valid, but cannot be carried out now."""

import errno

DISK_IS_FULL = (
    "The server’s disk is full. Tell the administrator. What was sent is kept, and the upload can continue later."
)
DATABASE_IS_AWAY = "The database does not answer. Try again in a minute, and tell the administrator if it lasts."
ASK_FOR_REPAIR = "The administrator can repair it with `hfimaging verify --repair-from BACKUPS`."
STORAGE_IS_AWAY = "The file storage does not answer. Try again in a minute, and tell the administrator if it lasts."


class Conflict(Exception):
    """The state differs from what the caller expected, or does not allow this step. Nothing was changed."""


class Damaged(Conflict):
    """Something stored is missing, or no longer matches its checksum."""


class StorageAway(OSError):
    """The file storage cannot be reached, or refuses the request. This may be temporary."""


def is_disk_full(error: BaseException) -> bool:
    """Return whether an error from the file system, SQLite or PostgreSQL means that the disk is full."""
    cause = error.__cause__
    of_database = getattr(cause, "sqlite_errorname", "") == "SQLITE_FULL" or getattr(cause, "pgcode", "") == "53100"
    return of_database or getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
