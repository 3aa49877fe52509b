"""Celery as this service needs it. Each setting answers a way in which work was lost or held up."""

import os
import socket
from urllib.parse import parse_qs, urlsplit

from celery import Celery

from services.base.settings import Settings
from services.queue.dispatcher import VERSIONS

TASK = "kcrv.take_task"
# Its own queue for each version, so that a worker never uses up a message meant for another.
QUEUE = f"kcrv:work:{VERSIONS}"
_KEEPALIVE = {"TCP_KEEPIDLE": 10, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3, "TCP_USER_TIMEOUT": 30_000}


def create_app(settings: Settings, timeout: float, connection_retries: int | None) -> Celery:
    for name in ("BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL", "RESULT_BACKEND"):
        os.environ.pop(f"CELERY_{name}", None)  # another program's would override ours
    app = Celery("kcrv", set_as_current=False, fixups=[])
    app.conf.update(
        broker_url=_broker_url(settings.redis_address),
        broker_transport_options={
            # Without these, publishing to a frozen Redis blocks for over a minute.
            "socket_timeout": timeout,
            "socket_connect_timeout": timeout,
            # The consumer waits in epoll, so only the kernel can notice a peer that has vanished.
            "socket_keepalive": True,
            "socket_keepalive_options": {
                getattr(socket, k): v for k, v in _KEEPALIVE.items() if hasattr(socket, k)
            },
            "max_retries": connection_retries,
            "priority_steps": [0],
            # Otherwise an acknowledgement that fails while Redis is away keeps its prefetch slot
            # for ever, and the worker never asks for another message (kombu 5.6.2).
            "ack_emulation": False,
        },
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        task_publish_retry=False,
        task_default_queue=QUEUE,
        # SQL has the results and the leases: no backend, no chords, no late acknowledgement.
        task_ignore_result=True,
        accept_content=["json"],
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_proc_alive_timeout=60,
    )
    return app


def _broker_url(url: str) -> str:
    """Kombu spells a Unix socket's URL its own way, and verifies no certificate unless told to."""
    parts = urlsplit(url)
    if parts.scheme == "rediss" and "ssl_cert_reqs" not in parts.query:
        return f"{url}{'&' if parts.query else '?'}ssl_cert_reqs=required"
    if parts.scheme != "unix":
        return url
    (database,) = parse_qs(parts.query).get("db", ["0"])
    return f"redis+socket://{parts.netloc}{parts.path}?virtual_host={database}"
