"""The Celery app. Its broker is Redis, or else files in the data directory."""

import logging
from typing import Any

from celery import Celery
from django.conf import settings
from kombu.exceptions import KombuError
from redis import RedisError

log = logging.getLogger(__name__)

EXECUTE = "hfimaging.execute"
SHORT_QUEUE, LONG_QUEUE, LIVE_QUEUE = (settings.JOB_QUEUE + lane for lane in ("", "-long", "-live"))


def _broker() -> dict[str, Any]:
    if settings.REDIS_URL:
        options = {"socket_connect_timeout": 2, "socket_timeout": 5, "max_retries": 0}
        return {"broker_url": settings.REDIS_URL, "broker_transport_options": options}
    folder = settings.DATA_DIR / "broker"
    folder.mkdir(exist_ok=True)
    folders = {name: str(folder) for name in ("data_folder_in", "data_folder_out", "control_folder")}
    return {
        "broker_url": "filesystem://localhost",
        "broker_transport": "hfimaging.jobs.file_broker:Transport",
        "broker_transport_options": folders,
    }


app = Celery("hfimaging")
app.conf.update(
    _broker(),
    accept_content=["json"],
    broker_connection_max_retries=None,
    task_acks_late=True,
    task_default_queue=settings.JOB_QUEUE,
    task_ignore_result=True,
    task_publish_retry=False,
    task_soft_time_limit=settings.JOB_TIME_LIMIT_SECONDS,
    task_time_limit=settings.JOB_TIME_LIMIT_SECONDS + 60,
    worker_enable_remote_control=False,
    worker_hijack_root_logger=False,
    worker_prefetch_multiplier=1,
)


def _queue(is_long: bool, is_live: bool) -> str:
    return LIVE_QUEUE if is_live else LONG_QUEUE if is_long else SHORT_QUEUE


def send(job: str, is_long: bool, is_live: bool = False) -> bool:
    """Send a job's id to the broker. Return False if the broker is unreachable. The sweeper then sends it later."""
    try:
        app.send_task(EXECUTE, [job], queue=_queue(is_long, is_live))
    except (KombuError, RedisError, OSError) as error:
        log.warning("The broker did not take a job: %s", error)
        return False
    return True


def messages_waiting(is_long: bool, is_live: bool = False) -> int | None:
    """Return the number of messages in a queue, or None if the broker is unreachable or refuses us."""
    try:
        with app.connection_for_write() as connection:
            connection.ensure_connection(max_retries=0)
            return int(connection.default_channel.queue_declare(_queue(is_long, is_live)).message_count)
    except (KombuError, RedisError, OSError) as error:
        log.warning("The broker does not answer. Check REDIS_URL. It said: %s", error)
        return None


def broker_answers() -> bool:
    return messages_waiting(is_long=False) is not None
