"""What the dossier of a continuing comparison holds besides. It has no confidential figure."""

from collections.abc import Sequence

from pydantic import BaseModel, Field

from kcrv.model.result import tagged
from kcrv.reports.structure import Since


class Sent(BaseModel):
    """One institute's new result."""

    #: Of its submission.
    version: int
    #: The number of its attachment.
    budget_file: int | None = None
    #: For the appendix of its own edition: those made while another edition was in draft.
    corrections: list[str] = []
    #: The keys of the results whose figures those changed.
    corrected: list[tuple[str, ...]] = []


class ResultName(BaseModel):
    """An institute's results of one date, for all measurands."""

    lab: str
    date: str = Field(description="Of the measurement. Empty if that is not known.")
    round: str = Field("", description="It tells apart two results of one date.")

    @property
    def key(self) -> tuple[str, str, str]:
        return self.lab, self.date, self.round

    @property
    def label(self) -> str:
        return tagged(self.lab, (self.date, self.round))


class Standing(ResultName):
    """The pilot's choice for one result. None leaves it to the rules."""

    #: Whether it was sent to this registry, and not imported.
    was_sent: bool = False
    in_reference: bool | None = None
    has_degree: bool | None = None
    #: What the appendix says, if it is kept out of the reference value.
    exclusion: str = ""


class ListedResult(ResultName):
    """As it stands in the next edition."""

    is_new: bool
    in_reference: bool
    has_degree: bool
    via: str = Field("", description="The linked comparison that it comes from.")
    caveats: list[str] = []
    has_verdict: bool = True
    stays: bool = Field(True, description="If not, it stays only in the editions that had it.")


class Outline(BaseModel):
    """Of the edition that is being prepared, or else of the last one."""

    results: list[ListedResult] = []
    #: None for the first edition.
    since: Since | None = None
    #: By measurand.
    units: dict[str, str] = {}
    #: The coverage factor of the degrees of equivalence that stand, if the reference is kept.
    k: float | None = None

    @property
    def institutes(self) -> list[str]:
        shown = (each for each in self.results if each.in_reference or each.has_degree)
        return list(dict.fromkeys(each.lab for each in shown))

    @property
    def caveats(self) -> dict[str, list[str]]:
        """By institute."""
        found: dict[str, list[str]] = {}
        for each in (each for each in self.results if each.has_degree and each.caveats):
            found.setdefault(each.lab, []).extend(each.caveats)
        return found


class Choices(BaseModel):
    """The pilot's."""

    valid_years: int | None = None
    keeps_reference: bool = False
    standings: list[Standing] = []


class Series(Choices):
    #: As they were for the last edition, to go back to if the next is abandoned.
    settled: Choices = Choices()
    #: Whether the pilot has asked for an edition, even if no result is new.
    is_planned: bool = False
    #: By institute: what no draft has had yet, what the draft has, and the last that is public.
    waiting: dict[str, Sent] = {}
    drafted: dict[str, Sent] = {}
    published: dict[str, Sent] = {}
    #: The labels of the editions that were published elsewhere.
    imported: Sequence[str] = ()
    outline: Outline = Outline()

    @property
    def has_news(self) -> bool:
        return bool(self.waiting) or self.is_planned

    def settle(self) -> None:
        self.settled = Choices(**self.model_dump(include=set(Choices.model_fields)))

    def unsettle(self) -> None:
        """Goes back to the choices of the last edition."""
        for name, value in self.settled.model_copy(deep=True):
            setattr(self, name, value)

    def shown(self, lab: str) -> Sent | None:
        """The last result of this institute that others have seen."""
        return self.drafted.get(lab) or self.published.get(lab)
