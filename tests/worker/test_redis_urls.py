"""KCRV_REDIS_URL leads kcrv and Celery to one database, or is refused at the start."""

from pathlib import Path
from urllib.parse import quote

import pytest
from celery import Celery
from kombu.exceptions import OperationalError

from kcrv import InputError
from services.base.backend import Backend
from services.base.redis_url import read_redis_url
from services.base.settings import Settings
from testbed.deployment import Deployment, command, variables
from testbed.servers import RedisServer, free_port, self_signed
from testbed.tables import CO60
from worker.app import QUEUE, TASK, create_app
from worker.nudger import WINDOW, Nudger

PASSWORD = "s3cret;@:/?#&=+ %é"
USER, USERS_PASSWORD = "kcrv@lab", "s3cret;2"


def protected_redis(folder, *options, system=False):
    """Gives the server, and what fills the gaps in the URLs below."""
    socket = folder / "a;b @.sock"
    server = RedisServer(system, PASSWORD, ["--unixsocket", socket, *options])
    server.client.execute_command("ACL SETUSER", USER, "on", f">{USERS_PASSWORD}", "~*", "+@all")
    server.gaps = {
        "host": f"127.0.0.1:{server.port}",
        "port": server.port,
        "socket": quote(str(socket)),
        "password": quote(PASSWORD, safe=""),
        "user": quote(USER, safe=""),
        "users_password": USERS_PASSWORD,
    }
    return server


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    server = protected_redis(tmp_path_factory.mktemp("redis"))
    yield server
    server.kill()


@pytest.fixture(scope="module")
def tls_server(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("redis"), free_port()
    certificate, key = self_signed(folder)
    server = protected_redis(
        folder,
        *("--bind", "127.0.0.1", "127.0.0.2", "::1", "--tls-port", port),
        *("--tls-cert-file", certificate, "--tls-key-file", key, "--tls-ca-cert-file", certificate),
        system=True,
    )
    server.gaps |= {
        "tls_port": port,
        "trust": f"ssl_ca_certs={certificate}",
        "identity": f"ssl_certfile={certificate}&ssl_keyfile={key}",
    }
    yield server
    server.kill()


def check_that_both_reach(server, url, database, home):
    server.client.flushall()
    backend = Backend(Settings(home=home, redis_url=url.format(**server.gaps)))
    Nudger(backend).nudge()
    assert backend.redis.llen(QUEUE) == WINDOW
    assert list(server.client.info("keyspace")) == [f"db{database}"]
    backend.close()


@pytest.mark.parametrize(
    ("url", "database"),
    [
        ("redis://:{password}@{host}", 0),
        ("redis://:{password}@{host}/3", 3),
        ("redis://:{password}@{host}/3/", 3),
        ("redis://:{password}@{host}/3?db=3", 3),
        ("redis://:{password}@{host}/3?unset=#remark", 3),
        ("redis://:{password}@{host}?db=3", 3),
        ("redis://:{password}@:{port}/3", 3),
        ("redis://{host}/3?password={password}", 3),
        ("redis://{user}:{users_password}@{host}/3", 3),
        ("redis://{host}?username={user}&password={users_password}&db=3", 3),
        ("redis://?host=127.0.0.1&port={port}&password={password}", 0),
        ("redis://:{password}@{host}/3?socket_timeout=4&socket_keepalive=yes&protocol=3", 3),
        ("unix://:{password}@{socket}", 0),
        ("unix://:{password}@localhost{socket}?db=3", 3),
        ("unix://{socket}?password={password}&db=3", 3),
        ("unix://{socket}?username={user}&password={users_password}", 0),
        ("unix://:{password}@{socket}?client_name=kcrv&health_check_interval=9&encoding=utf8", 0),
        ("unix://:{password}@{socket}?max_connections=9&retry_on_timeout=true&lib_name=x", 0),
    ],
)
def test_kcrv_and_celery_reach_the_same_database(server, url, database, tmp_path):
    check_that_both_reach(server, url, database, tmp_path)


@pytest.mark.system
@pytest.mark.parametrize(
    "url",
    [
        "redis://[::1]:{port}?db=3&password={password}",
        "rediss://:{password}@127.0.0.1:{tls_port}/3?{identity}&{trust}",
        "rediss://localhost:{tls_port}?{identity}&{trust}&db=3&password={password}",
        "rediss://:{password}@[::1]:{tls_port}/3?{identity}&ssl_cert_reqs=none",
        "rediss://:{password}@127.0.0.2:{tls_port}/3?{identity}&{trust}&ssl_check_hostname=no",
    ],
)
def test_they_do_so_over_tls_and_ipv6(tls_server, url, tmp_path):
    check_that_both_reach(tls_server, url, 3, tmp_path)


@pytest.mark.system
@pytest.mark.parametrize(
    "url",
    [
        "rediss://:{password}@127.0.0.1:{tls_port}",
        "rediss://:{password}@127.0.0.1:{tls_port}?{identity}",
        "rediss://:{password}@127.0.0.2:{tls_port}?{identity}&{trust}&ssl_check_hostname=yes",
    ],
)
def test_celery_checks_the_certificate(tls_server, url):
    app = create_app(Settings(redis_url=url.format(**tls_server.gaps)), 5, connection_retries=0)
    with pytest.raises(OperationalError, match="CERTIFICATE_VERIFY_FAILED"):
        app.send_task(TASK)


@pytest.mark.system
@pytest.mark.parametrize(
    "url",
    [
        "redis://{host}?db=3&password={password}",
        "unix://{socket}?db=3&username={user}&password={users_password}",
        "rediss://localhost:{tls_port}?{identity}&{trust}&db=3&password={password}",
    ],
)
def test_a_worker_evaluates_through_a_protected_redis(tls_server, url):
    tls_server.client.flushall()
    with Deployment(redis_url=url.format(**tls_server.gaps), blocks_per_shard=1) as deployment:
        user = deployment.user(deployment.in_this_process())
        evaluation = user.queue(CO60, "procedure-b", trials=100_000)
        deployment.worker()
        assert user.ended(evaluation)["status"] == "succeeded"
        assert list(tls_server.client.info("keyspace")) == ["db3"]
        assert "s3cret" not in deployment.log.read_text()


@pytest.mark.parametrize(
    ("url", "named"),
    [
        ("http://:s3cret@localhost", "must start with"),
        ("redis://:s3cret@localhost?colour=red", "colour"),
        ("redis://:s3cret@localhost?virtual_host=3", "virtual_host"),
        ("redis://:s3cret@localhost?decode_responses=true", "decode_responses"),
        ("redis://:s3cret@localhost?ssl_cert_reqs=none", "ssl_cert_reqs"),
        ("redis://:s3cret@localhost?connection_class=x", "connection_class"),
        ("redis://:s3cret@localhost?db=three", "db"),
        ("redis://:s3cret@localhost?db=-1", "db"),
        ("redis://:s3cret@localhost?protocol=4", "protocol"),
        ("redis://:s3cret@localhost?socket_timeout=-1", "socket_timeout"),
        ("redis://:s3cret@localhost/three", "database"),
        ("redis://:s3cret@localhost/1/2", "database"),
        ("redis://:s3cret@localhost/2?db=3", "database"),
        ("redis://:s3cret@localhost:99999", "port"),
        ("redis://:s3cret@local..host", "host"),
        ("redis://:s3cret@[::1", "host"),
        ("rediss://:s3cret@localhost?ssl_cert_reqs=CERT_NONE", "ssl_cert_reqs"),
        ("rediss://:s3cret@localhost?ssl_min_version=771", "ssl_min_version"),
        ("unix://:s3cret@redis.sock", "path"),
        ("unix://:s3cret@/redis.sock?socket_keepalive=yes", "socket_keepalive"),
        ("redis://localhost?colour=red&password=s3cret", "colour"),
        # A sign that is not encoded turns a part of the password into another part of the URL.
        ("redis://:s3cret/x@localhost", "percent-encode"),
        ("redis://:[s3cret]@localhost", "percent-encode"),
        ("redis://:1/s3cret@localhost", "percent-encode"),
        ("redis://:1#s3cret@localhost", "percent-encode"),
        ("redis://:1?s3cret@localhost", "percent-encode"),
        ("redis://:1?s3cret=x@localhost", "percent-encode"),
        ("redis://localhost?password=x&s3cret=y", "percent-encode"),
    ],
)
def test_any_other_url_is_refused_without_its_password(url, named):
    with pytest.raises(InputError, match=f"KCRV_REDIS_URL.*{named}") as refusal:
        Settings(redis_url=url)
    assert "s3cret" not in str(refusal.value)


@pytest.mark.system
@pytest.mark.parametrize("arguments", [["serve", "--port", 0], ["worker"]])
def test_the_commands_refuse_at_the_start(server, arguments, tmp_path):
    url = "redis://:{password}@{host}?colour=red".format(**server.gaps)
    ended = command(*arguments, env=variables(home=tmp_path, redis_url=url), timeout=60)
    assert ended.returncode != 0
    assert "colour" in ended.stderr
    assert "s3cret" not in ended.stdout + ended.stderr


@pytest.mark.parametrize("home", ["/a;b @é", "/a#b", "/a\tb", "/a\udcffb"], ids=ascii)
def test_the_bundled_servers_url_names_its_socket_in_any_home(home):
    settings = Settings(home=Path(home))
    assert read_redis_url(settings.redis_address).path == str(settings.redis_socket)


def test_a_stored_submission_is_accepted_whatever_fails_in_waking_workers(monkeypatch, caplog):
    def fail(*arguments, **options):
        raise TypeError

    monkeypatch.setattr(Celery, "send_task", fail)
    with Deployment(own_redis=True) as deployment:
        user = deployment.user(deployment.in_this_process())
        evaluation = user.queue(CO60)
        assert user.poll(evaluation)["status"] == "queued"
    assert [each.exc_info[0] for each in caplog.records if each.exc_info] == [TypeError]
