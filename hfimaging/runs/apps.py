from django.apps import AppConfig

from hfimaging.jobs.handlers import register


class RunsConfig(AppConfig):
    name = "hfimaging.runs"

    def ready(self) -> None:
        register("part", "hfimaging.runs.work.ComputePart")
        register("finish", "hfimaging.runs.work.FinishRun")
        register("footprint", "hfimaging.runs.work.DrawFootprint")
        register("next", "hfimaging.runs.everything.StartNext")
