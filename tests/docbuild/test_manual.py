"""The manual says what the program does."""

import functools
import http.server
import posixpath
import re
import shutil
import subprocess
import sys
import threading

import pytest
from playwright.sync_api import expect, sync_playwright

import kcrv
from api import manual
from docbuild import examples, references
from kcrv.methods import METHODS
from kcrv.readers.options import ReadOptions
from services.base.settings import Settings
from services.workflow.dossier import Phase
from testbed.deployment import ROOT


@pytest.mark.system  # they need bash and curl
@pytest.mark.parametrize("page", examples.PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_examples_print_what_they_show(page):
    assert examples.brought_up_to_date(page) == page.read_text()


def test_a_wrong_example_would_be_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```console\n$ x=2\n$ echo $x 3\n2 ...\n$ echo $x\n3\n```\n")
    assert examples.brought_up_to_date(page) == page.read_text().replace("\n3\n", "\n2\n")
    page.write_text("```pycon\n>>> 1 + 1\n3\n```\n")
    with pytest.raises(AssertionError, match="Expected"):
        examples.brought_up_to_date(page)


@pytest.mark.parametrize("page", references.PAGES, ids=lambda page: page.name)
def test_the_generated_pages_are_current(page):
    assert references.PAGES[page]() == page.read_text(), "run `make docs`"


@pytest.mark.parametrize("method", METHODS)
def test_a_reader_finds_each_option_of_a_method_with_its_meaning_and_default(method):
    sections = dict(re.findall(r"(?ms)^## `?(.*?)`?\n(.*?)(?=^## |\Z)", references.options()))
    own = sections[method]
    if other := re.search(r"the options of \[`(.*?)`", own):
        own = sections[other[1]]
    own += sections["Options of every method"]
    for name, schema in METHODS[method].describe()["options"].items():
        assert re.search(f"`{name}[=`]", own), name
        read = own + sections["Options of several methods"]
        assert schema["description"] in re.search(f"(?m)^- `{name}[=`].*", read)[0]
        if schema.get("default") not in (None, [], {}):
            assert re.search(f"`{name}=(.*?)`", read)[1] == str(schema["default"]).lower()


def test_the_library_names_every_option_of_the_reader():
    page = references.library()
    assert [name for name in ReadOptions.model_fields if f"`{name}`" not in page] == []


def test_every_method_has_a_worked_example_and_every_setting_a_line():
    pages = "".join(page.read_text() for page in ROOT.glob("docs/methods/*.md"))
    shown = set(
        re.findall(r"--method ([\w-]+)", "".join(re.findall(r"(?s)```console.*?```", pages)))
    )
    assert set(METHODS) - shown == {"auto"}
    settings = (ROOT / "docs/reference/settings.md").read_text()
    assert [name for name in Settings.model_fields if f"KCRV_{name.upper()}`" not in settings] == []


def test_the_files_beside_the_manual_link_to_what_exists():
    for page in (ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "examples/README.md"):
        targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
        assert [each for each in targets if not (page.parent / each).exists()] == []


def test_the_citation_is_of_the_latest_release():
    latest = max(each.name for each in (ROOT / "tests/promises/releases").iterdir())
    assert f"version: {latest}\n" in (ROOT / "CITATION.cff").read_text()
    assert kcrv.__version__ == latest or ".dev" in kcrv.__version__


def test_the_site_serves_every_page_and_each_of_its_own_links_to_help(app):
    client = app.test_client()
    for name in sorted(manual.files()):
        answer = client.get(f"/help/{name}", follow_redirects=True)
        assert answer.status_code == 200
        if name.endswith(".md"):
            assert "$" not in re.sub(r"(?s)<code>.*?</code>", "", answer.text), name
    assert client.get("/help/..%2Fpyproject.toml").status_code == 404
    assert 'href="/help/how-to/public-record.md"' in client.get("/registry").text

    shown = [rule for rule in app.url_map.iter_rules() if "_pages." in rule.endpoint]
    names = {part for rule in shown for part in rule.endpoint.split(".")}
    names |= {word for rule in shown for word in re.findall(r"'([a-z-]+)'", rule.rule)}
    assert {name for own in manual.HELPS.values() for name in own.split()} <= {*names, *Phase}
    assert {
        name for name in names if name.endswith("_pages") and not manual.helping_with(name)
    } == {"help_pages"}


def test_the_served_manual_has_its_tables_and_formulas_and_every_anchor_that_it_links_to():
    pages = {name: manual.html_of(name) for name in manual.files() if name.endswith(".md")}
    assert '<div class="scroll" tabindex="0"><table>' in pages["architecture.md"]
    assert '<div class="scroll" tabindex="0"><math display="block">' in pages["methods/means.md"]
    for name, html in pages.items():
        assert " style=" not in html, name  # the site would block it
        for file, anchor in re.findall(r'href="(?!http)([^"#]*)#([^"]+)"', html):
            target = posixpath.normpath(f"{name}/../{file}") if file else name
            assert f' id="{anchor}"' in pages[target], name


@pytest.mark.system
def test_the_built_site_searches_and_sets_formulas_with_nothing_from_elsewhere(tmp_path):
    build = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url, asked = f"http://127.0.0.1:{server.server_port}/", []
        with sync_playwright() as playwright:
            page = playwright.chromium.launch(
                executable_path=shutil.which("chromium-headless-shell")
            ).new_page()
            page.on("request", lambda request: asked.append(request.url))
            page.goto(f"{url}methods/procedures-a-and-b.html")
            expect(page.locator("math mfrac").first).to_be_visible()
            page.get_by_role("textbox", name="Search").press_sequentially("Birge")
            expect(page.locator(".md-search-result")).to_contain_text("Glossary", timeout=60_000)
        server.shutdown()
    assert [each for each in asked if not each.startswith((url, "data:"))] == []
