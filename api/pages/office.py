from flask import render_template, request
from flask.typing import ResponseReturnValue

from api.context import actor, backend
from api.forms.from_schema import Form
from api.pages.base import blueprint, done, form_page, query
from api.routes.public_record import EditionChoice
from kcrv import InputError
from services import access
from services.base.errors import say
from services.base.paging import Paging
from services.office import imports, keeping, overview
from services.public_record import reports
from services.record import acts

pages = blueprint("office")

PUBLISHED = "/office/published/<id:comparison_id>"


@pages.get("/office")
def running() -> ResponseReturnValue:
    page = overview.running(backend(), actor(), query(overview.RunningPaging))
    twins = keeping.twins(backend(), actor()).items
    return render_template("office/running.html", page=page, twins=twins)


@pages.route("/office/imports", methods=["GET", "POST"])
def new_import() -> ResponseReturnValue:
    """The site always shows first what a file would add."""
    listed = imports.list_all(backend(), actor(), query(Paging))
    form = Form(imports.ImportChoice, leave_out=["dry_run"])
    if request.method == "POST":
        with form.catching():
            choice, file = form.parsed(), request.files.get("file")
            if not (file and file.filename):
                raise InputError(say("no-file-chosen"))
            preview = choice.model_copy(update={"dry_run": True})
            sent = imports.send(backend(), actor(), file.filename, file.read(), preview)
            return done("", ".show_import", import_id=sent.id)
    return form_page(form, "office/imports.html", page=listed)


@pages.get("/office/imports/<id:import_id>")
def show_import(import_id: str) -> ResponseReturnValue:
    record = imports.get(backend(), actor(), import_id)
    items = imports.editions_of(record, query(Paging))
    return render_template("office/import.html", record=record, page=items)


@pages.post("/office/imports/<id:import_id>/apply")
def apply_import(import_id: str) -> ResponseReturnValue:
    # With a key, so that a second click leads to the same import.
    record = imports.apply(backend(), actor(), import_id, f"apply {import_id}")
    return done("", ".show_import", import_id=record.id)


@pages.route(f"{PUBLISHED}/withdraw", methods=["GET", "POST"])
def withdraw(comparison_id: str) -> ResponseReturnValue:
    access.require_office(actor())
    record = reports.get(backend(), comparison_id, query(EditionChoice).edition)
    label = record.edition.label
    form = Form(keeping.Withdrawal, fixed={"edition": label})
    if request.method == "POST":
        with form.catching():
            withdrawal = form.parsed()
            keeping.withdraw(backend(), actor(), comparison_id, withdrawal)
            own = {"comparison_id": comparison_id, "edition": withdrawal.edition}
            return done("The edition is withdrawn.", "public_record_pages.show", **own)
    lead = (
        "It stays readable, and your notice goes with each of its figures. Comparisons that are"
        " linked to it are flagged. This cannot be taken back."
    )
    title = f"Withdraw the edition {label} of {record.designation}"
    return form_page(form, title=title, lead=lead, button="Withdraw it")


@pages.route(f"{PUBLISHED}/settle", methods=["GET", "POST"])
def settle(comparison_id: str) -> ResponseReturnValue:
    access.require_office(actor())
    record, form = reports.get(backend(), comparison_id), Form(keeping.NewDesignation)
    if request.method == "POST":
        with form.catching():
            settled = keeping.settle(backend(), actor(), comparison_id, form.parsed())
            return done(f"It is now called {settled.designation}.", ".running")
    lead = (
        f"This is the one that {record.pilot} published on {record.edition.published}. Its report"
        " stays as it was printed, and its page says which designation it had."
    )
    return form_page(form, title=f"Rename {record.designation}", lead=lead, button="Rename it")


@pages.route(f"{PUBLISHED}/hand-over", methods=["GET", "POST"])
def hand_over(comparison_id: str) -> ResponseReturnValue:
    access.require_office(actor())
    record, form = reports.get(backend(), comparison_id), Form(keeping.Handover)
    if request.method == "POST":
        with form.catching():
            handover = form.parsed()
            keeping.hand_over(backend(), actor(), comparison_id, handover)
            said = f"{handover.pilot} can now register it as a continuing comparison."
            return done(said, "public_record_pages.show", comparison_id=comparison_id)
    lead = "Only this institute can then add editions to it. Give its acronym."
    title = f"Let an institute continue {record.designation}"
    return form_page(form, title=title, lead=lead, button="Hand it over")


@pages.get("/office/log")
def log() -> ResponseReturnValue:
    return render_template("office/log.html", page=acts.list_all(backend(), actor(), query(Paging)))
