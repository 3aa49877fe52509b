"""The HTTP client. It rides out a restart of the API."""

import time
import uuid
from contextlib import suppress
from typing import Any

import httpx
from pydantic import Field

from cli import output
from kcrv import InputError, KcrvError
from kcrv.model.errors import Fault, fault_from
from kcrv.model.limits import Environment

_TRY_AGAIN = (429, 502, 503, 504)
# A server that has never answered is more likely absent than restarting.
_FIRST_CONTACT_SECONDS = 5


class ClientSettings(Environment):
    url: str = "http://127.0.0.1:8000"
    token: str | None = Field(None, repr=False, pattern=r"^[!-~]+$")
    retry_seconds: float = 300


class ServiceError(KcrvError):
    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class Client:
    def __init__(self, settings: ClientSettings) -> None:
        if not settings.token:
            raise InputError("set KCRV_TOKEN to a token from `kcrv user add`, or use --embedded")
        try:
            url = httpx.URL(settings.url.rstrip("/") + "/api/v1")
        except httpx.InvalidURL:
            url = httpx.URL()
        if url.scheme not in ("http", "https"):
            raise InputError("KCRV_URL must be an address that starts with http:// or https://")
        self._settings = settings
        self._patience = min(_FIRST_CONTACT_SECONDS, settings.retry_seconds)
        self._http = httpx.Client(
            base_url=url,
            headers={"Authorization": f"Bearer {settings.token}"},
            timeout=httpx.Timeout(300, connect=10),
            trust_env=url.host not in ("127.0.0.1", "localhost", "::1"),  # no proxy for ourselves
        )

    def get(self, path: str, **params: Any) -> httpx.Response:
        return self._send("GET", path, params=params)

    def await_ready(self, path: str, body: Any = None, **params: Any) -> httpx.Response:
        """For a report, which is 202 until a worker has made it. Ctrl-C stops that worker too."""
        given = {name: value for name, value in params.items() if value is not None}
        method = "GET" if body is None else "POST"
        try:
            while (
                response := self._send(method, path, params=given, json=body)
            ).status_code == 202:
                time.sleep(1)
        except KeyboardInterrupt:
            with suppress(httpx.TransportError):
                self._http.post(f"{path}/cancel", params=given, json=body, timeout=2)
            raise
        return response

    def delete(self, path: str) -> None:
        self._send("DELETE", path)

    def post(self, path: str, **arguments: Any) -> Any:
        """The key makes it safe to send again when the answer was lost."""
        headers = {"Idempotency-Key": uuid.uuid4().hex}
        return self._send("POST", path, headers=headers, **arguments).json()

    def _send(self, method: str, path: str, **arguments: Any) -> httpx.Response:
        deadline, warned = None, False
        while True:
            try:
                response = self._http.request(method, path, **arguments)
            except httpx.TransportError as error:
                trouble, pause = f"cannot reach the service at {self._settings.url}: {error}", 0.5
                if isinstance(error, httpx.ReadError | httpx.RemoteProtocolError):
                    self._patience = self._settings.retry_seconds  # it was there a moment ago
            else:
                self._patience = self._settings.retry_seconds
                if response.status_code not in _TRY_AGAIN:
                    return _checked(response)
                after = response.headers.get("Retry-After", "")
                trouble, pause = _detail(response), int(after) if after.isdecimal() else 1
            deadline = deadline or time.monotonic() + self._patience
            if time.monotonic() + pause > deadline:
                raise ServiceError(trouble)
            if not warned:
                output.warn([f"{trouble}; trying again"])
                warned = True
            time.sleep(pause)


def _checked(response: httpx.Response) -> httpx.Response:
    if response.is_success:
        return response
    if response.status_code in (400, 413, 422):
        raise InputError(_faults(response) or _detail(response))
    raise ServiceError(_detail(response), response.status_code)


def _problem(response: httpx.Response) -> dict[str, Any]:
    is_ours = response.headers.get("Content-Type") == "application/problem+json"
    return dict(response.json()) if is_ours else {}


def _faults(response: httpx.Response) -> list[Fault]:
    return list(map(fault_from, _problem(response).get("errors", ())))


def _detail(response: httpx.Response) -> str:
    other = f"the service answered {response.status_code} {response.reason_phrase}"
    return str(_problem(response).get("detail", other))
