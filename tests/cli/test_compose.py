"""With no Docker engine: the file is validated, and its very commands run on real servers."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from services.base.settings import Settings
from testbed.deployment import ROOT, Deployment, User
from testbed.servers import free_port, wait_for
from testbed.tables import CO60, document

pytestmark = pytest.mark.system


def compose_config(**passwords):
    arguments = ["docker-compose", "config"]
    env = {"PATH": os.environ["PATH"], "POSTGRES_PASSWORD": "", "REDIS_PASSWORD": "", **passwords}
    return subprocess.run(arguments, cwd=ROOT, env=env, capture_output=True, text=True)


def test_there_is_no_default_password():
    assert "set REDIS_PASSWORD" in compose_config(POSTGRES_PASSWORD="x").stderr
    assert "set POSTGRES_PASSWORD" in compose_config(REDIS_PASSWORD="x").stderr


def test_every_setting_in_the_env_file_reaches_the_api_and_the_workers():
    names = {f"KCRV_{name.upper()}" for name in Settings.model_fields} | {"KCRV_URL"}
    given = dict.fromkeys(names - {"KCRV_HOME", "KCRV_DATABASE_URL", "KCRV_REDIS_URL"}, "7")
    text = compose_config(POSTGRES_PASSWORD="x", REDIS_PASSWORD="x", **given).stdout
    for name in ("api", "worker"):
        assert given.items() <= yaml.safe_load(text)["services"][name]["environment"].items()


def test_the_image_has_cjk_fonts_and_does_not_run_as_root():
    assert "fonts-noto-cjk" in (ROOT / "Dockerfile").read_text().rpartition("FROM ")[2]
    assert "\nUSER kcrv\n" in (ROOT / "Dockerfile").read_text().rpartition("FROM ")[2]


def test_its_commands_and_health_checks_work(postgres):
    text = compose_config(POSTGRES_PASSWORD="one", REDIS_PASSWORD="two").stdout
    postgres.create_database("kcrv")
    redis_port = free_port()
    with Deployment() as here:
        # Only the addresses differ from the containers'.
        for old, new in {
            "@postgres:": "@127.0.0.1:",
            "@redis:": "@127.0.0.1:",
            "0.0.0.0": "127.0.0.1",
            "5432": postgres.port,
            "6379": redis_port,
            "8000": here.port,
        }.items():
            text = text.replace(old, str(new))
        services = yaml.safe_load(text)["services"]
        assert not {"ports", "container_name"} & set(services["worker"])  # or it would not scale

        def environment(name):
            path = f"{Path(sys.executable).parent}:{postgres.bin}:{os.environ['PATH']}"
            return {"PATH": path, **services[name]["environment"]}

        def run(name, arguments):
            return subprocess.run(arguments, env=environment(name), capture_output=True, text=True)

        def healthy(name):
            return run(name, services[name]["healthcheck"]["test"][1:]).returncode == 0

        def up(name, *more):
            return here.start(*services[name]["command"], *more, env=environment(name))

        assert healthy("postgres")
        up("redis", "--bind", "127.0.0.1")
        wait_for(lambda: healthy("redis"))
        assert up("migrate").wait() == 0
        assert not healthy("worker")
        for name in ("api", "worker", "worker"):
            up(name)
        wait_for(lambda: healthy("api") and healthy("worker") and here.live_workers() == 2)

        token = run("api", ["kcrv", "user", "add", "pilot"]).stdout.split()[-1]
        user = User(base_url=f"{here.url}/api/v1", headers={"Authorization": f"Bearer {token}"})
        assert user.result(user.queue(CO60)) == document(CO60)
