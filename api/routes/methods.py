from typing import Any

from pydantic import Field

from api.context import blueprint
from kcrv.methods import METHODS
from services.base.messages import Record

routes = blueprint("methods")


class MethodRecord(Record):
    name: str
    summary: str
    source: str
    links: bool = Field(description="Whether it needs a `cipm_evaluation_id`.")
    options: dict[str, Any] = Field(description="Each option, as JSON Schema.")


class MethodList(Record):
    items: list[MethodRecord]


@routes.get("/methods")
@routes.output(MethodList)
def list_all() -> MethodList:
    """List the methods and their options"""
    return MethodList(items=[MethodRecord(**method.describe()) for method in METHODS.values()])
