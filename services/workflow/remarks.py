"""What there is to say of how an institute's results were read."""

from typing import Any, Self

from services.base.messages import Record
from services.workflow import old_records


class Remark(Record):
    text: str
    #: If not, it only tells what was converted or inferred.
    is_warning: bool = True

    @classmethod
    def from_stored(cls, stored: dict[str, Any] | str) -> Self:
        return cls.model_validate(old_records.remark(stored) if isinstance(stored, str) else stored)
