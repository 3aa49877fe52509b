"""A batch with an evaluation by each method, and its evaluations next to each other."""

from pydantic import Field

from kcrv.evaluation.all_methods import candidates
from kcrv.methods.ccpr.disclosure import evident_pilot
from services import access
from services.access import Actor
from services.base.backend import Backend
from services.base.errors import ConflictError, say
from services.base.messages import Options, Request, as_line
from services.batches.intake import BatchEntry
from services.batches.progress import BatchRecord, ItemFilter, items
from services.batches.submission import BatchSettings, submit
from services.evaluations.side_by_side import Beside
from services.storage import inputs
from services.tables import Status

MOST_SIDE_BY_SIDE = 30


class AllMethods(Request):
    options: Options = Field({}, description="Each goes to the methods that have it.")


def submit_all(
    backend: Backend, actor: Actor, comparison_id: str, new: AllMethods, key: str | None = None
) -> BatchRecord:
    """A batch with an evaluation for each method. One that does not apply is a refused item."""
    with backend.database.read() as session:
        comparison = access.comparison(session, actor, comparison_id)
        table = inputs.for_a_request(session, inputs.latest(session, comparison_id), [0])
    pilot = None if "pilot" in new.options else evident_pilot(table)
    given = new.options | ({"pilot": pilot} if pilot else {})
    entries = [
        BatchEntry(name=method, comparison_id=comparison_id, method=method, options=options)
        for method, options in candidates(given).items()
    ]
    return submit(
        backend,
        actor,
        BatchSettings(name=as_line(f"All methods: {comparison.name}")),
        entries,
        key,
        is_watched=True,
    )


def of_batch(backend: Backend, actor: Actor, batch_id: str) -> Beside:
    listed = items(backend, actor, batch_id, ItemFilter(per_page=MOST_SIDE_BY_SIDE))
    if listed.next_page:
        raise ConflictError(say("too-many-side-by-side", limit=MOST_SIDE_BY_SIDE))
    if not all(item.status.ended for item in listed.items):
        raise ConflictError(say("batch-not-ended"))
    found, skipped = {}, {}
    names = [item.name for item in listed.items]
    for item in listed.items:
        label = item.name if names.count(item.name) == 1 else f"{item.position}: {item.name}"
        if item.evaluation_id and item.status == Status.SUCCEEDED:
            found[label] = item.evaluation_id
        else:
            skipped[label] = item.error or item.status
    return Beside(backend, actor, found, skipped)
