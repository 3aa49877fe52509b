"""A method's refusal, for a pilot, who knows the method by its title."""

from kcrv import InputError
from kcrv.methods import METHODS
from kcrv.reports.content.wording import for_people
from services.base.errors import ConflictError, say


def cannot_evaluate(method: str, error: InputError) -> ConflictError:
    causes = list(dict.fromkeys(str(for_people(each.message)) for each in error.faults[:5]))
    title = METHODS[method].description.title
    return ConflictError(say("cannot-evaluate", title=title, causes=causes))
