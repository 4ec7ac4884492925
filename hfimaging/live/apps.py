from django.apps import AppConfig

from hfimaging.jobs.handlers import register


class LiveConfig(AppConfig):
    name = "hfimaging.live"

    def ready(self) -> None:
        register("digest", "hfimaging.live.digesting.DigestTopic")
        register("replay", "hfimaging.live.replay.PlaySequence")
        register("tidy", "hfimaging.live.replaced.ForgetNeedlessCopies")
        register("end of test", "hfimaging.live.ending.ImportAndAnalyse")
