"""The site behind a real nginx with TLS, configured as the manual prints it."""

import re
import ssl
from contextlib import ExitStack, contextmanager

import httpx
import pytest

from api.app import create_app
from services.accounts import directory, logins
from services.base.settings import Settings
from testbed.deployment import ROOT, Deployment
from testbed.nginx import Nginx
from testbed.servers import free_port, self_signed

MANUAL = (ROOT / "docs/how-to/operator/run.md").read_text()
OUTER, INNER = re.findall(r"(?ms)^```nginx\n(.*?)^```$", MANUAL)
# What many guides to nginx advise. It drops the port, and a second proxy overwrites the scheme.
USUAL = """
proxy_set_header Host $host;
proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
proxy_set_header X-Forwarded-Proto $scheme;
proxy_set_header X-Forwarded-Host $host;
"""
PASSWORD = "correct horse battery"
VISITOR = "127.0.0.5"  # the proxies connect from 127.0.0.1


def filled(block, values):
    for printed, value in values.items():
        assert block.count(printed) == 1, f"the manual no longer has {printed}"
        block = block.replace(printed, str(value))
    return block


def with_usual_headers(block):
    return re.sub(r"(\s*proxy_set_header .*;)+", USUAL, block)


class Site:
    """kcrv behind one or two proxies. Only the addresses and the files differ from the manual's."""

    def __init__(self, deployment, proxies):
        self.deployment = deployment
        self.certificate, key = self_signed(deployment.folder)
        port, inner_port = free_port(), free_port()
        self.url, self.inner_url = f"https://localhost:{port}", f"http://127.0.0.1:{inner_port}"
        outer = {
            "listen 8443": f"listen 127.0.0.1:{port}",
            "kcrv.example.org": "localhost",
            "/etc/ssl/certs/kcrv.pem": self.certificate,
            "/etc/ssl/private/kcrv.key": key,
            "http://127.0.0.1:8000": deployment.url if proxies == 1 else self.inner_url,
        }
        inner = {
            "listen 8080": f"listen 127.0.0.1:{inner_port}",
            "10.0.0.1": "127.0.0.1",
            "http://127.0.0.1:8000": deployment.url,
        }
        self.blocks = [filled(OUTER, outer), filled(INNER, inner)][:proxies]

    def visitor(self):
        trust = ssl.create_default_context(cafile=self.certificate)
        return httpx.Client(
            base_url=self.url,
            transport=httpx.HTTPTransport(verify=trust, local_address=VISITOR),
            timeout=60,
            trust_env=False,
        )


@contextmanager
def running(blocks):
    with ExitStack() as held:
        for block in blocks:
            held.enter_context(Nginx(block))
        yield


@pytest.fixture(scope="module", params=[1, 2], ids=["one proxy", "two proxies"])
def site(request):
    with Deployment(own_redis=True) as deployment:
        site = Site(deployment, request.param)
        backend = deployment.backend
        deployment.token(name="ada", admin=True)
        site.user_id = directory.find(backend, "ada").id
        secret = directory.invite(backend, directory.OPERATOR, site.user_id).path.split("/")[-1]
        logins.accept_invitation(backend, secret, logins.NewPassword(new_password=PASSWORD))
        deployment.serve(workers=0, proxies=request.param, url=site.url)
        yield site


def post(visitor, page, action, referrer=None, **fields):
    """As a browser sends a form."""
    shown = visitor.get(page)
    fields["csrf_token"] = re.search(r'name="csrf_token" value="([^"]+)', shown.text)[1]
    return visitor.post(action, data=fields, headers={"Referer": referrer or str(shown.url)})


def sign_in(visitor, referrer=None):
    return post(visitor, "/sign-in", "/sign-in", referrer, name="ada", password=PASSWORD)


def check_cookie_and_links(site, visitor):
    signed_in = sign_in(visitor)
    assert signed_in.status_code == 303
    assert "Secure" in signed_in.headers["Set-Cookie"].split("; ")
    assert "Strict-Transport-Security" in signed_in.headers
    assert signed_in.next_request.url == f"{site.url}/"
    # Flask's own redirects are absolute, unlike ours.
    assert visitor.get("/api/v1//methods").headers["Location"] == f"{site.url}/api/v1/methods"
    invited = post(visitor, "/account", f"/users/{site.user_id}/invitation")
    assert f"<code>{site.url}/welcome/" in invited.text


@pytest.mark.system
def test_the_manuals_configuration_gives_a_secure_cookie_and_keeps_the_port(site):
    with running(site.blocks), site.visitor() as visitor:
        check_cookie_and_links(site, visitor)
        assert sign_in(visitor, referrer="https://localhost/").status_code == 400


@pytest.mark.system
def test_so_does_the_usual_configuration(site):
    with running(map(with_usual_headers, site.blocks)), site.visitor() as visitor:
        check_cookie_and_links(site, visitor)


@pytest.mark.system
@pytest.mark.parametrize("address", ["192.0.2.1", "192.0.2.1, 192.0.2.2", '"192.0.2.1'])
def test_a_visitor_cannot_forge_an_address_a_scheme_or_a_host(site, address):
    redis = site.deployment.redis.client
    redis.flushall()
    with running(site.blocks), site.visitor() as visitor:
        visitor.headers = {
            "Host": "forged.invalid",
            "Forwarded": "for=192.0.2.1;proto=http;host=forged.invalid",
            "X-Forwarded-For": address,
            "X_Forwarded_For": address,
            "X-Forwarded-Host": "forged.invalid",
            "X-Forwarded-Port": "1",
            "X-Forwarded-Prefix": "/forged",
            "X-Forwarded-Proto": "http",
            "X-Forwarded-Ssl": "off",
            "Script_Name": "/api",
        }
        check_cookie_and_links(site, visitor)
    (counted,) = redis.keys("*sign-ins from this address*")
    assert f"/{VISITOR}/" in counted.decode()


@pytest.mark.system
@pytest.mark.parametrize("site", [2], indirect=True)
def test_a_visitor_cannot_go_round_the_outer_proxy(site):
    with running(site.blocks), site.visitor() as visitor:
        assert visitor.get(f"{site.inner_url}/sign-in").status_code == 403


@pytest.mark.parametrize(
    ("url", "proxies", "host", "scheme", "origin"),
    [
        ("https://a.test:8443", 1, "a.test", "http", "https://a.test:8443"),
        ("https://A.test/", 1, "a.TEST:8080", "https, http", "https://a.test"),
        ("https://[::1]:8443", 1, "[::1]", "https", "https://[::1]:8443"),
        ("https://a.test:8443", 1, "alias.test:444", "https", "https://alias.test:444"),
        ("http://a.test", 1, "a.test:8443", "https", "https://a.test:8443"),
        ("https://localhost:8443", 0, "localhost", "https", "http://localhost"),
    ],
)
def test_kcrv_url_decides_only_for_its_own_host_and_only_for_tls(
    url, proxies, host, scheme, origin
):
    with Deployment(url=url, proxies=proxies) as deployment:
        headers = {"X-Forwarded-Host": host, "X-Forwarded-Proto": scheme}
        client = create_app(deployment.backend).test_client()
        assert (
            client.get("/api/v1//methods", headers=headers).location == f"{origin}/api/v1/methods"
        )


@pytest.mark.parametrize("block", [OUTER, INNER], ids=["outer", "inner"])
def test_the_manuals_proxies_admit_the_largest_batch(block):
    mebibytes = int(re.search(r"client_max_body_size (\d+)m;", block)[1])
    assert mebibytes * 2**20 > Settings().max_batch_bytes
