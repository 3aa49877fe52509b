"""Reading a Redis URL. redis-py says what it means, and the models here say what kcrv can use."""

from typing import Literal
from urllib.parse import SplitResult, parse_qsl, unquote, urlsplit

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeInt,
    PositiveFloat,
    ValidationError,
    field_validator,
)
from redis.connection import parse_url

_ADVICE = "percent-encode any signs in its password"


class _Address(BaseModel):
    """The fields have redis-py's names."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    db: NonNegativeInt = 0
    username: str = ""
    password: str = Field("", repr=False)

    # These tune kcrv's own connections. Celery's keep the time-outs that its queue depends on.
    socket_timeout: PositiveFloat | None = None
    socket_connect_timeout: PositiveFloat | None = None
    retry_on_timeout: bool | None = None
    health_check_interval: NonNegativeInt | None = None
    max_connections: NonNegativeInt | None = None
    protocol: Literal["2", "3"] | None = None
    client_name: str | None = Field(None, pattern="^[!-~]+$")  # all that Redis allows
    lib_name: str | None = None
    lib_version: str | None = None
    encoding: str | None = Field(None, pattern="(?i)^(utf-?8|ascii|latin-?1)$")
    encoding_errors: str | None = None


class UnixAddress(_Address):
    path: str = Field(pattern="^/")


class TcpAddress(_Address):
    host: str = "localhost"
    port: int = Field(6379, ge=1, le=65535)
    socket_keepalive: bool | None = None

    @field_validator("host")
    @classmethod
    def _can_be_looked_up(cls, host: str) -> str:
        host.encode("idna")  # as each connection will
        return host


class TlsAddress(TcpAddress):
    ssl_cert_reqs: Literal["required", "optional", "none"] = "required"
    ssl_check_hostname: bool | None = None
    ssl_ca_certs: str | None = None
    ssl_ca_path: str | None = None
    ssl_ca_data: str | None = None
    ssl_certfile: str | None = None
    ssl_keyfile: str | None = None
    ssl_password: str | None = Field(None, repr=False)
    ssl_ciphers: str | None = None
    ssl_validate_ocsp: str | None = None


_ADDRESSES: dict[str, type[TcpAddress | UnixAddress]] = {
    "redis": TcpAddress,
    "rediss": TlsAddress,
    "unix": UnixAddress,
}


def read_redis_url(url: str) -> TcpAddress | UnixAddress:
    """Raises a ValueError that quotes no value, since any may be a piece of a password."""
    scheme, separator, _ = url.partition("://")
    if not separator or scheme not in _ADDRESSES:
        raise ValueError("the URL must start with redis://, rediss:// or unix://")
    parts = _split(url)
    options = parse_url(url)  # type: ignore[no-untyped-call]
    if scheme != "redis":
        del options["connection_class"]  # redis-py's own addition
    try:
        address = _ADDRESSES[scheme].model_validate(options)
    except ValidationError as error:
        raise ValueError(_complaint(error, parts)) from None
    # redis-py would pass over a path that is no number, and read /1/2 as 12.
    database = unquote(parts.path).strip("/")
    if scheme != "unix" and database and not (database.isdecimal() and int(database) == address.db):
        raise ValueError(f"the URL must name one database, by its number; {_ADVICE}")
    return address


def _split(url: str) -> SplitResult:
    try:
        parts = urlsplit(url)
        if parts.scheme != "unix":
            _ = parts.port  # reading it checks it
    except ValueError:
        raise ValueError(f"the URL's host or port is not valid; {_ADVICE}") from None
    if "@" in parts.fragment or any("@" in name for name in _parameter_names(parts)):
        raise ValueError(f"the URL has an @ after its host; {_ADVICE}")
    return parts


def _parameter_names(parts: SplitResult) -> list[str]:
    return [name for name, _ in parse_qsl(parts.query, keep_blank_values=True)]


def _complaint(error: ValidationError, parts: SplitResult) -> str:
    first = error.errors()[0]
    name = str(first["loc"][0])
    if first["type"] != "extra_forbidden":
        return f"the URL's {name} is missing or not valid"
    # A ? or an & in a password makes the rest of it look like a parameter.
    names = _parameter_names(parts)
    follows_password = any(each.endswith("password") for each in names[: names.index(name)])
    if follows_password or "@" in parts.query:
        return f"kcrv does not take the URL's parameter number {names.index(name) + 1}; {_ADVICE}"
    return f"kcrv does not take the parameter {name!r} in a {parts.scheme}:// URL"
