from typing import Any

from pydantic import Field

from api.routes.declaring import Routes
from kcrv.methods import METHODS
from services.base.messages import Record

routes = Routes("methods", is_public=True)


class MethodRecord(Record):
    name: str
    summary: str
    source: str
    links: bool = Field(description="Whether it needs a `cipm_evaluation_id`.")
    options: dict[str, Any] = Field(description="Each option, as JSON Schema.")


class MethodList(Record):
    items: list[MethodRecord]


@routes.get("/methods")
def list_all() -> MethodList:
    """List the methods and their options"""
    return MethodList(items=[MethodRecord(**method.describe()) for method in METHODS.values()])
