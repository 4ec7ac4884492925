from django.apps import AppConfig

from hfimaging.jobs.handlers import register


class ExchangeConfig(AppConfig):
    name = "hfimaging.services.exchange"

    def ready(self) -> None:
        register("unpack", "hfimaging.services.exchange.unpack.Unpack")
