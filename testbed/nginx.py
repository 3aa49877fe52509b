"""A real nginx on loopback, which shares no file with the system's own."""

import shutil
import subprocess
import tempfile
from pathlib import Path

from testbed.servers import wait_for

# One process, which stays this user's and so can write to its private folder.
_FRAME = """
daemon off;
master_process off;
pid nginx.pid;
events {}
http {
    access_log off;
    client_body_temp_path body;
    proxy_temp_path proxy;
    fastcgi_temp_path fastcgi;
    scgi_temp_path scgi;
    uwsgi_temp_path uwsgi;
    include site.conf;
}
"""


class Nginx:
    """Serves `site`, which is a `server` block."""

    def __init__(self, site):
        self.folder = Path(tempfile.mkdtemp(prefix="kcrv-nginx-"))
        (self.folder / "nginx.conf").write_text(_FRAME)
        (self.folder / "site.conf").write_text(site)

    def __enter__(self):
        binary = shutil.which("nginx") or "/usr/sbin/nginx"  # only root has that in its PATH
        self.process = subprocess.Popen([binary, "-p", self.folder, "-c", "nginx.conf"])
        # It writes this file once it listens.
        wait_for(lambda: (self.folder / "nginx.pid").exists() or self.process.poll() is not None)
        assert self.process.poll() is None, "nginx did not start"
        return self

    def __exit__(self, *error):
        self.process.kill()
        self.process.wait()
        shutil.rmtree(self.folder)
