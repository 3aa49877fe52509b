import os
import re
import subprocess
from pathlib import Path

import httpx
import pytest

from testbed.deployment import KCRV, command, variables
from testbed.servers import free_port


@pytest.mark.parametrize(
    ("arguments", "settings", "cause"),
    [
        (["--host", "0.0.0.0"], {}, "only on loopback"),
        ([], {"database_url": "sqlite:///real.sqlite3"}, "unset KCRV_DATABASE_URL"),
    ],
)
def test_it_refuses_another_address_and_a_real_database(arguments, settings, cause, tmp_path):
    done = command("serve", "--demo", *arguments, env=variables(**settings), cwd=tmp_path)
    assert (done.returncode != 0, cause in done.stderr, list(tmp_path.iterdir())) == (
        True,
        True,
        [],
    )


@pytest.mark.system
def test_it_serves_each_phase_to_accounts_named_by_role_and_leaves_nothing(tmp_path):
    port, env = free_port(), os.environ | variables(home=tmp_path / "real", api_processes=1)
    arguments = [KCRV, "serve", "--demo", "--port", str(port), "--workers", "0"]
    with (
        (tmp_path / "log").open("w") as log,
        subprocess.Popen(
            arguments, env=env, stdout=subprocess.PIPE, stderr=log, text=True
        ) as served,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as client,
    ):
        try:
            lines = [served.stdout.readline().split() for _ in range(4)]
            assert [line[3] for line in lines] == ["pilot", "participant", "reviewer", "office"]
            assert len({line[-1] for line in lines}) == 4
            (volume,) = client.get("/api/v1/registry?q=CCM.FF-K4").json()["items"]
            page = client.get(f"/registry/{volume['id']}").text
            assert ("5.670" in page, "APMP.M.FF-K4" in page, "not the official" in page) == (
                True,
            ) * 3
            rows = client.get("/api/v1/degrees?per_page=1000").json()["items"]
            superseded = {
                (each["designation"], each["origin"]) for each in rows if not each["current"]
            }
            assert superseded == {
                ("BIPM.RI(II)-K1.Ce-139", "imported"),
                ("CCM.M-K904.synthetic", "registry"),
            }
            assert "has since been corrected" in client.get("/registry/SIM.M.M-K904.synthetic").text
            token = re.search(r'name="csrf_token" value="([^"]+)', client.get("/sign-in").text)[1]
            client.post(
                "/sign-in",
                data={"name": "participant", "password": lines[1][-1], "csrf_token": token},
            )
            own = client.get("/api/v1/key-comparisons").json()["items"]
        finally:
            served.terminate()
    assert {each["phase"] for each in own} == {
        "collecting",
        "pre-draft-a",
        "draft-a",
        "draft-b",
        "final",
    }
    assert all(each["designation"].endswith(".synthetic") for each in own)
    folder = Path(re.search(r"demonstration in\s(\S+)\.", (tmp_path / "log").read_text())[1])
    assert not (folder.exists() or (tmp_path / "real").exists())
