from django.apps import AppConfig

from hfimaging.jobs.handlers import register


class ArchiveConfig(AppConfig):
    name = "hfimaging.archive"

    def ready(self) -> None:
        register("import", "hfimaging.archive.importing.Import")
        register("head start", "hfimaging.archive.head_start.StoreArrived")
        register("checksum", "hfimaging.archive.recordings.TakeChecksum")
