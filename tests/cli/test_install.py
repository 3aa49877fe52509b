"""Installed as a stranger would: outside the checkout, in a new environment, and not as root.

With INSTALL_FROM="wheel git", also from a git URL.
"""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import httpx
import pytest

from testbed.deployment import ROOT
from testbed.servers import free_port, wait_for
from testbed.tables import CO60, VOLUME, document

pytestmark = [pytest.mark.system, pytest.mark.timeout(600)]

# What a package client needs of the environment, to reach its registry.
PASSED_ON = ("SSL_", "UV_", "HTTP", "http", "NO_PROXY", "no_proxy")


@pytest.fixture(scope="module")
def stranger():
    with tempfile.TemporaryDirectory() as name:
        home = Path(name)
        uv = shutil.copy(ROOT / ".uv" / "bin" / "uv", home)
        subprocess.run([uv, "build", "--quiet", "--wheel", "--out-dir", home], cwd=ROOT, check=True)
        # The locked versions, so that somebody else's release cannot fail this test.
        export = [
            uv,
            "export",
            "--quiet",
            "--frozen",
            "--no-hashes",
            "--no-emit-project",
            "-o",
            home / "locked.txt",
        ]
        subprocess.run(export, cwd=ROOT, check=True)
        subprocess.run(
            ["git", "clone", "--quiet", "--no-hardlinks", ROOT, home / "clone"], check=True
        )
        for table in (VOLUME, CO60):
            shutil.copy(table, home)
        env = {k: v for k, v in os.environ.items() if k.startswith(PASSED_ON)} | {
            "HOME": name,
            "PATH": "/usr/bin:/bin",
        }
        how = {"cwd": home, "env": env, "text": True}
        if os.geteuid() == 0:
            subprocess.run(["chown", "-R", "nobody", home], check=True)
            how |= {"user": "nobody", "group": "nogroup", "extra_groups": []}
        yield home, how


@pytest.mark.parametrize("source", os.environ.get("INSTALL_FROM", "wheel").split())
def test_everything_works_from(stranger, source):
    home, how = stranger

    def run(*arguments):
        done = subprocess.run(list(map(str, arguments)), capture_output=True, **how)
        assert done.returncode == 0, done.stderr
        return done

    package = (
        next(home.glob("*.whl")) if source == "wheel" else f"kcrv @ git+{(home / 'clone').as_uri()}"
    )
    python = (
        "/usr/bin/python3" if "user" in how else sys.executable
    )  # root's own may be out of reach
    run("./uv", "venv", "--python", python, source)
    run("./uv", "pip", "install", "--python", source, "--constraint", "locked.txt", package)
    kcrv, port = home / source / "bin" / "kcrv", free_port()

    run(kcrv, "evaluate", VOLUME.name, "--report", f"{source}.pdf")
    assert (home / f"{source}.pdf").read_bytes().startswith(b"%PDF")
    assert "Passed" in run(kcrv, "validate", "--method", "procedure-a").stdout
    assert (
        run(kcrv, "submit", "--embedded", "--json", "--trials", 100_000, CO60.name).stdout
        == document(CO60, trials=100_000) + "\n"
    )

    with subprocess.Popen(
        [kcrv, "serve", "--port", str(port), "--workers", "1"], stderr=subprocess.PIPE, **how
    ) as server:
        try:
            assert "is serving" in server.stderr.readline()
            browser = httpx.Client(
                base_url=f"http://127.0.0.1:{port}", follow_redirects=True, trust_env=False
            )
            link = re.search(r"/welcome/\S+", run(kcrv, "user", "add", source).stderr)[0]
            for path in ("/", "/docs", "/help/methods/complex.md", link):
                for asset in re.findall(
                    r'(?:href|src)="(/[^"]+\.(?:css|js))"',
                    browser.get(path).raise_for_status().text,
                ):
                    browser.get(asset).raise_for_status()
            wait_for(lambda: browser.get("/readyz").is_success, pause=0.5)
        finally:
            server.send_signal(signal.SIGTERM)
    assert server.returncode == 0
