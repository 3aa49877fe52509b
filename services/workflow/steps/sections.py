"""The pilot's own sections of the report."""

from pydantic import Field

from kcrv import InputError
from kcrv.reports.about import MOST_FIGURES
from services.base.errors import ConflictError, say
from services.workflow.context import ActionContext
from services.workflow.fields import File, Version
from services.workflow.phases import OPEN, PILOT
from services.workflow.sections import OwnSections
from services.workflow.step import Action, Link, allow
from services.workflow.steps.attachments import attach


class WriteSections(Action, OwnSections):
    """Set your own sections of the report, the axis of its graph, and whether it has the matrix"""

    name = "write-sections"
    who = allow(PILOT, *OPEN)
    done = "That is saved. You can read it in the PDF of the next draft's preview."
    help = ("how-to/write-a-report.md",)
    links = (Link(21, "Write your own sections of the report"),)

    sections_version: Version
    figures: list[File] = Field(
        [],
        max_length=MOST_FIGURES,
        description="PNG or JPEG. Those sent earlier stay, unless one of these has the same name.",
    )

    def apply(self, context: ActionContext) -> None:
        dossier = context.dossier
        if self.sections_version != dossier.sections_version:
            raise ConflictError(say("sections-changed-meanwhile"))
        for file in self.figures:
            attach(context, file, "figure")
        new = OwnSections(**self.model_dump(include=set(OwnSections.model_fields)))
        shown = new.figures_shown(dossier.particulars.references, dossier.figures)
        if len(shown) > MOST_FIGURES:
            raise InputError(say("too-many-figures", limit=MOST_FIGURES), option="figures")
        if unused := [file.name for file in self.figures if file.name not in shown]:
            context.caution(say("figures-not-shown", names=unused))
        files = {name: dossier.figures[name] for name in shown}
        if (new, files) != (dossier.sections, dossier.figure_files):
            dossier.needs_new_draft = not dossier.is_before_drafts
        dossier.sections, dossier.figure_files = new, files
        dossier.sections_version += 1
        context.log("changed its own sections of the report")
