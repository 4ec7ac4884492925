from django.apps import AppConfig

from hfimaging.jobs.handlers import register


class ExchangeConfig(AppConfig):
    name = "hfimaging.exchange"

    def ready(self) -> None:
        register("unpack", "hfimaging.exchange.unpack.Unpack")
