"""Fields that people write in several ways. Each is kept in one, or says what is wanted."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from services.base.errors import say

_EMAIL = r"^[A-Za-z0-9!#$%&'*+/=?^_`{|}~.-]+@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*$"
_DOI = r"^10\.[0-9]{4,9}/[!-~]+$"
_ROR = r"^0[a-hj-km-np-tv-z0-9]{6}[0-9]{2}$"
# A longer text is refused for its length.
_LONGEST = 500


def _bare(pattern: str, around: str, refusal: str) -> BeforeValidator:
    """`around` matches what may stand before and after it."""

    def validate(given: Any) -> Any:
        if not isinstance(given, str) or len(given) > _LONGEST:
            return given
        text = re.sub(around, "", given.strip(), flags=re.IGNORECASE)
        if not re.fullmatch(pattern, text):
            raise ValueError(refusal)
        return text

    return BeforeValidator(validate)


Email = Annotated[
    str,
    Field(max_length=254, pattern=_EMAIL, title="E-mail address"),
    _bare(_EMAIL, r"^(?:[^<>@\r\n]*<)?(?:mailto:)?|>$", say("not-an-email-address")),
]
Doi = Annotated[
    str,
    Field(max_length=200, pattern=_DOI),
    _bare(_DOI, r"^(?:doi:\s*)?(?:(?:https?://)?(?:dx\.|www\.)?doi\.org/)?", say("not-a-doi")),
]
RorId = Annotated[
    str,
    Field(pattern=_ROR),
    _bare(_ROR, r"^(?:(?:https?://)?(?:www\.)?ror\.org/|ror:\s*)|/$", say("not-a-ror-id")),
]
