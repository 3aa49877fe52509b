"""The web site in real Chromium. With SCREENSHOTS=FOLDER, each page is saved there too."""

import os
import re
import shutil
from contextlib import contextmanager
from pathlib import Path
from typing import ClassVar

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from api.app import create_app
from testbed.deployment import Deployment, command, variables
from testbed.servers import wait_for
from testbed.site import signed_in

PASSWORD = "correct horse battery"
expect.set_options(timeout=60_000)
# What is cut off at the right, outside a box that scrolls.
OUT_OF_VIEW = """all => all
    .filter(each => each.checkVisibility() && !each.closest(".scroll"))
    .filter(each => each.getBoundingClientRect().right > innerWidth)
    .map(each => each.innerText)"""


@contextmanager
def open_site():
    """Gives the administrator."""
    with Deployment() as deployment, sync_playwright() as playwright:
        deployment.serve(workers=1)
        wait_for(lambda: "kcrv user add NAME --admin" in deployment.log.read_text())
        chromium = playwright.chromium.launch(
            executable_path=shutil.which("chromium-headless-shell")
        )
        added = command(
            "user",
            "add",
            "admin",
            "--admin",
            env=variables(url=deployment.url, **deployment.settings),
        )
        admin = Visitor(chromium, deployment.url)
        admin.accept(re.search(r"http\S+", added.stderr)[0])
        admin.deployment = deployment
        yield admin
        chromium.close()


class Visitor:
    looked_at: ClassVar = set()

    def __init__(self, chromium, url, context=None, **how):
        self.chromium, self.url, self.complaints = chromium, url, []
        size = {"width": 1200, "height": 800}
        self.page = (context or chromium.new_context(base_url=url, viewport=size, **how)).new_page()
        self.page.set_default_timeout(60_000)
        self.page.on(
            "console",
            lambda message: (
                self.complaints.append(message.text) if "Security Policy" in message.text else None
            ),
        )
        self.page.on("pageerror", lambda error: self.complaints.append(error))
        self.page.on(
            "request",
            lambda request: (
                request.url.startswith((url, "data:")) or self.complaints.append(request.url)
            ),
        )

    def second_tab(self):
        return Visitor(self.chromium, self.url, self.page.context)

    def as_user(self, name, **how):
        """Of the administrator: another browser, in which that user is signed in."""
        cookie = signed_in(create_app(self.deployment.backend), name).get_cookie("kcrv")
        visitor = Visitor(self.chromium, self.url, **how)
        visitor.page.context.add_cookies([{"name": "kcrv", "value": cookie.value, "url": self.url}])
        return visitor

    def click(self, *names):
        for name in names:
            exact = {"name": name, "exact": True}
            self.page.get_by_role("button", **exact).or_(
                self.page.get_by_role("link", **exact)
            ).first.click()

    def fill(self, values):
        for label, value in values.items():
            self.page.get_by_label(label, exact=True).fill(value)

    def sees(self, text, name=None):
        expect(self.page.locator("main")).to_contain_text(text)
        assert self.complaints == []
        if name:
            self._look(name)

    def tick(self, *labels):
        for label in labels:
            self.page.get_by_label(label).first.check()

    def upload(self, label, name, content):
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
        self.page.get_by_label(label, exact=True).set_input_files(file)

    @property
    def text(self):
        return self.page.locator("main").inner_text()

    def _look(self, name):
        """On a laptop and a phone: all figures load, all is in view, and axe has no objection."""
        if name in self.looked_at:
            return
        self.looked_at.add(name)
        self.page.wait_for_load_state()
        for image in self.page.locator("figure img").all():
            expect(image).not_to_have_js_property("naturalWidth", 0)
        for width in (390, 1200):
            self.page.set_viewport_size({"width": width, "height": 800})
            assert self.page.locator("html").evaluate("html => html.scrollWidth") <= width, name
            assert self.page.locator("main a, main button").evaluate_all(OUT_OF_VIEW) == [], name
            if width == 390:  # where tables scroll, which gives axe the most to check
                found = Axe().run(self.page).response["violations"]
                serious = [each for each in found if each["impact"] in ("serious", "critical")]
                assert [(each["id"], each["nodes"][0]["html"]) for each in serious] == [], name
            if folder := os.environ.get("SCREENSHOTS"):
                self.page.screenshot(path=Path(folder, f"{name}-{width}.png"), full_page=True)

    def accept(self, link):
        self.page.goto(link)
        self.sees("Choose a password", "welcome")
        self.fill({"New password": PASSWORD})
        self.page.keyboard.press("Enter")
        self.sees("What awaits you")

    def invite(self, name, lab="", roles=()):
        if lab:
            self.click("Institutes")
            self.fill(
                {"Acronym": lab, "Full name": f"The institute {lab}", "Country": "Some country"}
            )
            self.sees("Add an institute", "institutes")
            self.click("Add it")
        self.click("Users")
        self.sees("Add a user", "users")
        self.fill({"User name": name})
        self.page.get_by_label("Institute", exact=True).select_option(lab)
        self.tick(*roles)
        self.click("Add and invite")
        self.sees("Send this link", "invitation")
        newcomer = Visitor(self.chromium, self.url)
        newcomer.accept(self.page.locator("code").inner_text())
        return newcomer

    def download(self, name):
        with self.page.expect_download() as started:
            self.click(name)
        return Path(started.value.path()).read_bytes()
