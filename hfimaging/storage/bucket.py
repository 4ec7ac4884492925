"""Store files in S3, under the portal's own prefix. Downloads stream, and every S3 error becomes `StorageAway`."""

import errno
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from boto3.exceptions import Boto3Error
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError
from django.core.files import File
from storages.backends.s3 import S3Storage

from hfimaging.common.refusals import StorageAway
from hfimaging.storage.models import Prefix

PATIENCE = Config(connect_timeout=5, read_timeout=30, retries={"mode": "standard", "total_max_attempts": 3})
"""Short timeouts, because a page must answer even if the bucket does not. Jobs try again by themselves."""


@contextmanager
def _translated() -> Iterator[None]:
    try:
        yield
    except (BotoCoreError, Boto3Error, ClientError) as error:
        code = error.response["Error"].get("Code") if isinstance(error, ClientError) else type(error).__name__
        if code in ("NoSuchKey", "404"):
            raise FileNotFoundError(errno.ENOENT, "It is not in the bucket") from None
        raise StorageAway(errno.EIO, f"The bucket cannot be used: {code}") from error


def _guarded(method: Callable[..., Any]) -> Any:
    return _translated()(method)


class _Download:
    def __init__(self, body: Any) -> None:
        self.read, self.close = _guarded(body.read), body.close


class BucketStorage(S3Storage):  # type: ignore[misc]
    _save, delete, exists, listdir, size, get_modified_time = (
        _guarded(getattr(S3Storage, name))
        for name in ("_save", "delete", "exists", "listdir", "size", "get_modified_time")
    )

    def __init__(self, **options: Any) -> None:
        super().__init__(client_config=PATIENCE, **options)

    @cached_property
    def prefix(self) -> str:
        return Prefix.objects.get().value

    def _normalize_name(self, name: str) -> str:
        return self.prefix + str(super()._normalize_name(name))

    @_translated()
    def _open(self, name: str, mode: str = "rb") -> File[bytes]:
        body: Any = _Download(self.bucket.Object(self._normalize_name(name)).get()["Body"])
        return File(body, name)

    def take(self, name: str, location: Path) -> None:
        """Move a local file into the bucket, replacing any of that name.

        S3 shows an object only when it is complete.
        """
        with location.open("rb") as whole:
            self.save(name, whole)
        location.unlink()
