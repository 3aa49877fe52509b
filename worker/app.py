"""Celery as this service needs it. Each setting answers a way in which work was lost or held up."""

import os
import socket
from urllib.parse import quote

from celery import Celery

from services.base.redis_url import TcpAddress, UnixAddress, read_redis_url
from services.base.settings import Settings
from services.queue.dispatcher import VERSIONS

TASK = "kcrv.take_task"
# Its own queue for each version, so that a worker never uses up a message meant for another.
QUEUE = f"kcrv:work:{VERSIONS}"
_KEEPALIVE = {"TCP_KEEPIDLE": 10, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3, "TCP_USER_TIMEOUT": 30_000}


def create_app(settings: Settings, timeout: float, connection_retries: int | None) -> Celery:
    for name in ("BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL", "RESULT_BACKEND"):
        os.environ.pop(f"CELERY_{name}", None)  # another program's would override ours
    address = read_redis_url(settings.redis_address)
    app = Celery("kcrv", set_as_current=False, fixups=[])
    app.conf.update(
        broker_url=_broker_url(address),
        broker_use_ssl=_tls_options(address),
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


def _broker_url(address: TcpAddress | UnixAddress) -> str:
    """Kombu reads URLs its own way, so it gets one with each part encoded and in its place."""
    login = f"{quote(address.username, safe='')}:{quote(address.password, safe='')}"
    if isinstance(address, UnixAddress):
        return f"redis+socket://{login}@{quote(address.path)}?virtual_host={address.db}"
    host = quote(address.host, safe=":")
    if ":" in host:
        host = f"[{host}]"
    return f"redis://{login}@{host}:{address.port}/{address.db}"


def _tls_options(address: TcpAddress | UnixAddress) -> dict[str, object]:
    """Kombu uses TLS if there are any, and hands them to redis-py as they are."""
    options = address.model_dump(exclude_none=True)
    return {name: value for name, value in options.items() if name.startswith("ssl_")}
