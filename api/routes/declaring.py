"""How a JSON route is declared: its signature says what it takes and what it gives.

A parameter called `query` or `body` gets that part of the request, parsed as its annotation, and
one called `key` gets the Idempotency-Key. A route that returns None answers 204.
"""

from collections.abc import Callable, Sequence
from functools import partial, wraps
from typing import Any, TypeVar, get_args, get_type_hints

from apiflask import APIBlueprint
from flask import request, url_for

from api.context import PREFIX, bearer
from services.base.messages import Record, RecordT

View = TypeVar("View", bound=Callable[..., Any])
#: A new record, and the header that says where it is.
Located = tuple[RecordT, dict[str, str]]


def located(record: RecordT, **address: Any) -> Located[RecordT]:
    return record, {"Location": url_for(".get", **address)}


class Routes:
    def __init__(self, name: str, prefix: str = PREFIX, is_public: bool = False) -> None:
        self.blueprint = APIBlueprint(name, __name__, url_prefix=prefix)
        self._is_public = is_public
        self.get, self.post = partial(self.route, "GET"), partial(self.route, "POST")
        self.put, self.patch = partial(self.route, "PUT"), partial(self.route, "PATCH")
        self.delete = partial(self.route, "DELETE")

    def route(
        self,
        method: str,
        path: str,
        status: int = 200,
        *,
        problems: Sequence[int] = (),
        answers: dict[int, Any] | None = None,
        gives: type[Record] | None = None,
        named: str = "",
        takes: dict[str, Any] | None = None,
    ) -> Callable[[View], View]:
        """The keywords tell the OpenAPI document what the signature cannot.

        `gives` is the record of a route that makes its own response, and `named` is the name of
        that record's schema. `takes` describes a body that the route reads itself.
        """

        def add(view: View) -> View:
            hints = get_type_hints(view)

            @wraps(view)
            def answer(**given: Any) -> Any:
                if "key" in hints:
                    given["key"] = request.headers.get("Idempotency-Key")
                found = view(**given)
                return "" if found is None else found

            extensions: dict[str, Any] = {"requestBody": takes} if takes else {}
            if "key" in hints:
                extensions["x-idempotent"] = True
            responses: Any = (answers or {}) | {each: {} for each in problems}
            routes = self.blueprint
            steps = [routes.doc(responses=responses, extensions=extensions)]
            record: Any = gives or next(iter(get_args(hints["return"])), hints["return"])
            if record is type(None):
                steps.append(routes.output({}, status_code=204))
            elif issubclass(record, Record):
                schema = type(named, (record,), {}) if named else record
                steps.append(routes.output(schema, status_code=status))
            for name, location in (("body", "json"), ("query", "query")):
                if name in hints:
                    steps.append(routes.input(hints[name], location, arg_name=name))
            if not self._is_public:
                steps.append(routes.auth_required(bearer))
            for step in (*steps, routes.route(path, methods=[method])):
                answer = step(answer)
            return view

        return add
