"""Rendering a stored evaluation's report, in the API or on a worker."""

from pydantic import BaseModel, Field
from sqlalchemy.orm import Session

from kcrv.reports import formats
from kcrv.reports.figures import FigureName
from kcrv.reports.structure import Cover, Subject
from services.storage import inputs, result_documents
from services.tables import Evaluation, Input


class ReportChoice(BaseModel):
    format: formats.Format = "html"
    figure: FigureName | None = Field(None, description="For svg and png: which figure.")
    measurand: str | None = Field(
        None, max_length=200, pattern=r"^[^\x00]*$", description="For svg and png: whose figure."
    )


class ReportRequest(ReportChoice):
    cover: Cover

    def render(self, subject: Subject) -> bytes:
        return formats.render(subject, self.format, self.figure, self.measurand)


def subject_of(session: Session, evaluation: Evaluation, cover: Cover) -> Subject:
    result = result_documents.load(session, evaluation)
    return Subject(cover, inputs.table_of(session.get_one(Input, evaluation.input_id)), result)
