"""`python -m docbuild.pictures` makes docs/images/ again. It needs Chromium and pdftoppm."""

import re
import shutil
import subprocess
import tempfile
import tomllib
from pathlib import Path

from PIL import Image, ImageOps
from playwright.sync_api import sync_playwright

import kcrv
from services.accounts import directory
from services.operations import demonstration
from testbed.deployment import EXAMPLES, ROOT, Deployment
from testbed.tables import MIXTURES, REFLECTION

IMAGES = ROOT / "docs" / "images"


def figures() -> None:
    for name, table, method, measurand in (
        ("equivalence", EXAMPLES / "co-60-nineteen-labs.csv", "auto", None),
        ("ellipses", REFLECTION, "auto", "18 GHz"),
        ("fit", MIXTURES, "reference-function", None),
    ):
        result = kcrv.evaluate(table, method)
        kcrv.write_report(IMAGES / f"{name}.svg", table, result, figure=name, measurand=measurand)


def report() -> None:
    """Of the tutorial."""
    about = re.search(r"(?s)```toml.*?\n(.*?)```", (ROOT / "docs" / "tutorial.md").read_text())
    table = kcrv.read(EXAMPLES / "volume.xlsx", input_k=2)
    with tempfile.TemporaryDirectory() as name:
        path = Path(name, "draft.pdf")
        kcrv.write_report(path, table, kcrv.evaluate(table), tomllib.loads(about[1]))
        subprocess.run(
            ["pdftoppm", "-r", "85", "-f", "2", "-l", "3", "-png", path, path], check=True
        )
        pages = [
            ImageOps.expand(Image.open(p), 1, "grey") for p in sorted(path.parent.glob("*.png"))
        ]
    both = Image.new("RGB", (2 * pages[0].width + 12, pages[0].height), "white")
    for n, page in enumerate(pages):
        both.paste(page, (n * (page.width + 12), 0))
    both.quantize().save(IMAGES / "report.png", optimize=True)


def site() -> None:
    with Deployment() as service, sync_playwright() as playwright:
        service.serve(workers=1)
        user = service.user(name="pilot", lab="PTB")
        table = user.upload(EXAMPLES / "ccm-ff-k4.csv", name="CCM.FF-K4").json()["id"]
        user.result(evaluation := user.post(f"/comparisons/{table}/evaluations").json()["id"])
        link = directory.invite(service.backend, directory.OPERATOR, user.get("/me").json()["id"])
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium-headless-shell")
        )
        page = browser.new_page(base_url=service.url, viewport={"width": 1100, "height": 900})
        page.goto(link.path)
        page.get_by_label("New password").fill("only for the picture")
        with page.expect_navigation():
            page.keyboard.press("Enter")
        page.goto(f"/evaluations/{evaluation}", wait_until="networkidle")
        page.screenshot(path=IMAGES / "site.png")


def record() -> None:
    """A page of the demonstration, as a visitor sees it."""
    with Deployment() as service, sync_playwright() as playwright:
        demonstration.fill(service.backend)
        service.serve(workers=1)
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium-headless-shell")
        )
        page = browser.new_page(base_url=service.url, viewport={"width": 1100, "height": 760})
        page.goto("/registry/BIPM.RI(II)-K1.Ce-139", wait_until="networkidle")
        page.screenshot(path=IMAGES / "record.png")


if __name__ == "__main__":
    figures()
    report()
    site()
    record()
