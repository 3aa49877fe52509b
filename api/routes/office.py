"""Importing into the record, and the office's other work."""

from flask import Response

from api.context import actor, backend
from api.openapi import UNCHANGED, file_body
from api.responses import polled
from api.routes.declaring import Located, Routes, located
from api.uploads import uploaded_file
from services import access
from services.base.paging import Page, Paging
from services.office import imports, keeping, overview
from services.office.imports import ImportChoice, ImportRecord, ImportSummary
from services.office.keeping import Handover, NewDesignation, Twins, Withdrawal
from services.office.overview import Running, RunningPaging
from services.public_record.search import PublishedRecord
from services.record import acts
from services.record.acts import ActRecord

routes = Routes("office")

PUBLISHED = "/office/published/<path:comparison_id>"


@routes.post("/imports", 202, problems=[403], takes=file_body(ImportChoice))
def send_import(key: str | None) -> Located[ImportRecord]:
    """Import a published table, the BIPM's XML or a report, as the office or an administrator"""
    access.require_keeper(actor())  # before the file is read
    record = imports.send(backend(), actor(), *uploaded_file(ImportChoice, "an import"), key)
    return located(record, import_id=record.id)


@routes.get("/imports", named="ImportPage", problems=[403])
def list_imports(query: Paging) -> Page[ImportSummary]:
    """List the imports, newest first"""
    return imports.list_all(backend(), actor(), query)


@routes.get("/imports/<id:import_id>", gives=ImportRecord, answers=UNCHANGED, problems=[403])
def get(import_id: str) -> Response:
    """Get an import's status, and what it has added"""
    record = imports.get(backend(), actor(), import_id)
    return polled(record, record.status.ended)


@routes.post("/imports/<id:import_id>/apply", 202, problems=[403, 409, 422])
def apply_import(import_id: str, key: str | None) -> Located[ImportRecord]:
    """Import the file of a dry run, within a day"""
    record = imports.apply(backend(), actor(), import_id, key)
    return located(record, import_id=record.id)


@routes.get("/office/running", named="RunningPage", problems=[403])
def running(query: RunningPaging) -> Page[Running]:
    """List every running comparison and who is late, as the office"""
    return overview.running(backend(), actor(), query)


@routes.get("/office/twins", problems=[403])
def twins() -> Twins:
    """List the published comparisons that share a designation"""
    return keeping.twins(backend(), actor())


@routes.post(f"{PUBLISHED}/settle", problems=[403, 409])
def settle(comparison_id: str, body: NewDesignation, key: str | None) -> PublishedRecord:
    """Give one of those another designation"""
    return keeping.settle(backend(), actor(), comparison_id, body, key)


@routes.post(f"{PUBLISHED}/withdraw", problems=[403, 409])
def withdraw(comparison_id: str, body: Withdrawal, key: str | None) -> PublishedRecord:
    """Withdraw an edition, with a public notice"""
    return keeping.withdraw(backend(), actor(), comparison_id, body, key)


@routes.post(f"{PUBLISHED}/hand-over", problems=[403, 409])
def hand_over(comparison_id: str, body: Handover, key: str | None) -> PublishedRecord:
    """Let an institute continue an imported comparison"""
    return keeping.hand_over(backend(), actor(), comparison_id, body, key)


@routes.get("/office/log", named="ActPage", problems=[403])
def log(query: Paging) -> Page[ActRecord]:
    """List who did what to the record and its institutes, newest first"""
    return acts.list_all(backend(), actor(), query)
