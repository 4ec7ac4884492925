"""How a service says no to a request that is sound in itself."""

import errno

DISK_IS_FULL = "The server’s disk is full. Tell the administrator; what was sent is kept, and can go on later."
DATABASE_IS_AWAY = "The database does not answer. Try again in a minute, and tell the administrator if it lasts."
ASK_FOR_REPAIR = "The administrator can mend it with `hfimaging verify --repair-from BACKUPS`."
STORAGE_IS_AWAY = "The file storage does not answer. Try again in a minute, and tell the administrator if it lasts."


class Conflict(Exception):
    """Things are not as the caller thinks, or as this step needs. Nothing was changed."""


class Damaged(Conflict):
    """Something stored is missing, or no longer matches its checksum."""


class StorageAway(OSError):
    """The bucket cannot be reached or refuses, which may pass."""


def is_disk_full(error: BaseException) -> bool:
    """For the file system's error, and for Django's wrapping of SQLite's or PostgreSQL's."""
    cause = error.__cause__
    of_database = getattr(cause, "sqlite_errorname", "") == "SQLITE_FULL" or getattr(cause, "pgcode", "") == "53100"
    return of_database or getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
