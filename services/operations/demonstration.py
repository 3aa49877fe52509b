"""Filling an empty registry with comparisons to look at, and accounts to look with."""

import csv
import secrets
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from kcrv.validation.cases import DATA
from services.access import Actor
from services.accounts import directory, institutes, logins
from services.base.backend import Backend
from services.key_comparisons import claims, commands, drafting, lookups
from services.office import imports
from services.queue import dispatcher, execution
from services.workflow.fields import Registration
from services.workflow.phases import Phase
from services.workflow.procedures import suggested_procedure
from services.workflow.step import Action
from services.workflow.steps.drafts import Approve, IssueDraft
from services.workflow.steps.editions import Correct
from services.workflow.steps.exclusions import SetExclusion
from services.workflow.steps.particulars import SetRecord
from services.workflow.steps.review import Confirm, OpenReview, QueryResult
from services.workflow.steps.submissions import Submit

#: Each account's institute. They are named by their roles.
ACCOUNTS = {"pilot": "ALFA", "participant": "BRAVO", "reviewer": None, "office": None}
_INVENTED = ("ALFA", "BRAVO", "CHARLIE", "DELTA")
_WAVELENGTHS = ("400 nm", "500 nm", "600 nm")
_SYNTHETIC = "Synthetic: the institutes and all figures are invented for this demonstration."
_PUBLISHED = (
    "Published results, taken from {}. This demonstration has evaluated them itself, so this is not"
    " the official report. The pilot ALFA is invented."
)
_COX = "Cox and Shirono, Metrologia 60 (2023) 055014, Table 1, which gives the laboratories codes"
_LENGTH = "Length of an 8 mm steel gauge block, less 8 mm"
_VOLUME = "Volume of a 20 l artefact, less 20 000 ml"
# Designation, file, title, unit, method and source. The figures are those of `examples/`.
_REAL = (
    ("CCL.SIM-K1", "ccl-sim-k1-8mm", _LENGTH, "nm", "procedure-a",
     "Decker, Steele and Douglas, Addressing complexity in key comparison analysis, Table 1"),
    ("CCQM-K155", "ccqm-k155-ni", "Mass fraction of nickel", "µg/kg", "dersimonian-laird",
     "the examples of the NIST Decision Tree"),
    ("BIPM.RI(II)-K1.Co-60", "co-60-nineteen-labs", "Activity of cobalt-60", "kBq",
     "power-moderated-mean", "the examples of the NIST Consensus Builder"),
    ("CCM.FF-K4", "ccm-ff-k4", _VOLUME, "ml", "procedure-a", _COX),
    ("APMP.M.FF-K4", "apmp-ff-k4", _VOLUME, "ml", "cox-shirono", _COX),
)  # fmt: skip


def fill(backend: Backend) -> dict[str, str]:
    """Gives each account's password."""
    for acronym in _INVENTED:
        details = {
            "name": f"Invented Institute {acronym.title()}",
            "country": "an invented country",
        }
        new = institutes.NewInstitute(acronym=acronym, is_signatory=True, **details)
        institutes.add(backend, directory.OPERATOR, new)
    passwords = {name: _account(backend, name, lab) for name, lab in ACCOUNTS.items()}
    for number, phase in enumerate((Phase.COLLECTING, Phase.PRE_DRAFT_A, Phase.FINAL), 901):
        _lamps(backend, number).advance(phase)
    for number, phase in enumerate((Phase.COLLECTING, Phase.DRAFT_A, Phase.DRAFT_B), 901):
        _masses(backend, number, phase)
    last = None
    for each in _REAL:
        last = _real(backend, *each, last)
    _corrected_beneath_a_link(backend)
    # Its figures are from RomainCoulon/BIPM.RI-II--K1_database, which the BIPM gives under MIT.
    file = Path(__file__).with_name("ce-139-published.csv")
    office = directory.find(backend, "office")
    imports.send(backend, office, file.name, file.read_bytes(), imports.ImportChoice())
    return passwords


def _account(backend: Backend, name: str, lab: str | None) -> str:
    full_name = f"The demonstration's {name}"
    new = directory.NewUser(name=name, lab=lab, full_name=full_name, office=name == "office")
    user, password = directory.add(backend, directory.OPERATOR, new), secrets.token_urlsafe(12)
    secret = directory.invite(backend, directory.OPERATOR, user.id).path.rpartition("/")[2]
    logins.accept_invitation(backend, secret, logins.NewPassword(new_password=password))
    return password


class _Run:
    """One comparison, in which everybody acts at once."""

    def __init__(self, backend: Backend, labs: Sequence[str], title: str, **fields: Any) -> None:
        self._backend, self._pilot = backend, directory.find(backend, "pilot")
        reviewers = {"working_group": ["reviewer"], "committee": ["reviewer"]}
        new = Registration(participants=list(labs), **reviewers, **fields)
        self.view = commands.register(backend, self._pilot, new)
        self.do("ALFA", SetRecord(title=title, record_version=1))

    def _user_of(self, lab: str | None) -> Actor:
        name = next((name for name, own in ACCOUNTS.items() if own == lab), f"user of {lab}")
        return Actor(id=self._pilot.id, name=name, lab=lab, admin=False)

    def claim(self, lab: str, table: str) -> None:
        claims.enter(
            self._backend, self._user_of(lab), self.view.id, claims.NewClaims(claims=table)
        )

    def do(self, lab: str | None, action: Action) -> None:
        commands.act(self._backend, self._user_of(lab), self.view.id, action)
        self.view = lookups.get(self._backend, self._pilot, self.view.id)

    def issue(self) -> None:
        queued = drafting.evaluate(self._backend, self._pilot, self.view.id)
        while task := dispatcher.claim(self._backend):  # closed forms, which need no Redis
            execution.perform(self._backend, task)
        last = self.view.drafts[-1].name if self.view.drafts else ""
        self.do("ALFA", IssueDraft(evaluation_id=queued.id, follows=last))

    def advance(self, phase: Phase) -> None:
        others = [each.lab for each in self.view.participants[1:]]
        while (current := self.view.phase) != phase:
            if OpenReview.name in self.view.your_actions:
                self.do("ALFA", OpenReview())
            elif current in (Phase.COLLECTING, Phase.PRE_DRAFT_A):
                for lab in others if current == Phase.PRE_DRAFT_A else ():
                    self.do(lab, Confirm(version=1))
                self.issue()
            else:
                approval = Approve(draft=self.view.drafts[-1].name)
                for approver in others if current == Phase.DRAFT_A else [None]:
                    self.do(approver, approval)


def _lamps(backend: Backend, number: int) -> _Run:
    others = _INVENTED[1:]
    run = _Run(
        backend,
        others,
        "Synthetic: spectral irradiance of lamps",
        designation=f"CCPR-K{number}.synthetic",
        description=_SYNTHETIC,
        axis="Wavelength",
        measurands=[{"name": name, "unit": "mW/(m² nm)"} for name in _WAVELENGTHS],
        artefacts=[{"name": f"{lab}-{n}", "owner": lab} for lab in others for n in (1, 2)],
    )
    for place, lab in enumerate(_INVENTED):
        if (number, lab) == (901, "BRAVO"):  # left for the visitor to send
            continue
        scale = 1 + 0.002 * place * (-1) ** place
        lines = [
            f"{name},{artefact},{(10 + 9 * m) * (scale + 0.0004 * ((m + n) % 3)):.3f},0.35"
            for m, name in enumerate(_WAVELENGTHS)
            for n, artefact in enumerate(run.view.protocol.artefacts_of(lab, "ALFA"))
        ]
        results = "\n".join(["wavelength,artefact,value,u_rel / %", *lines])
        budget = "Scale 0.30 %\nAlignment 0.15 %\nRepeatability 0.10 %"
        run.do(lab, Submit(lab=lab, results=results, budget=budget))
    return run


def _masses(backend: Backend, number: int, phase: Phase) -> None:
    designation = f"CCM.M-K{number}.synthetic"
    run = _Run(
        backend,
        _INVENTED[1:],
        "Synthetic: mass of a 1 kg standard",
        designation=designation,
        description=_SYNTHETIC,
        procedure=suggested_procedure(designation).name,
        measurands=[{"name": "Mass less 1 kg", "unit": "µg"}],
    )
    odd = 214 if phase == Phase.COLLECTING else 124
    for lab, value in zip(_INVENTED, (118, odd, 109, 131), strict=True):
        budget = "Reference standard 10 µg\nBuoyancy 6 µg\nBalance 3 µg"
        run.do(lab, Submit(lab=lab, results=f"value,u\n{value},12", budget=budget))
    if phase == Phase.COLLECTING:
        run.do("ALFA", QueryResult(lab="BRAVO"))
    run.advance(phase)
    if phase == Phase.DRAFT_B:  # one claim that is supported, and one that is not
        for lab, expanded in (("BRAVO", 30), ("CHARLIE", 15)):
            run.claim(lab, f"U\n{expanded}")


def _corrected_beneath_a_link(backend: Backend) -> None:
    """The pilot mistypes a result, and corrects it after another comparison has been linked."""

    def published(designation: str, values: dict[str, int], **fields: Any) -> _Run:
        run = _Run(
            backend,
            list(values),
            "Synthetic: mass of a 10 kg standard",
            designation=designation,
            description=_SYNTHETIC,
            procedure=suggested_procedure(designation).name,
            measurands=[{"name": "Mass less 10 kg", "unit": "µg"}],
            **fields,
        )
        for lab, value in values.items():
            run.do("ALFA", Submit(lab=lab, results=f"value,u\n{value},60", budget="Balance 60 µg"))
        run.advance(Phase.FINAL)
        return run

    values = {"ALFA": 1210, "BRAVO": 1175, "CHARLIE": 1420}
    key = published("CCM.M-K904.synthetic", values, method="procedure-a")
    link = {
        "cipm_evaluation_id": key.view.drafts[-1].evaluation_id,
        "options": {"correlation": 0.5},
    }
    published("SIM.M.M-K904.synthetic", {"BRAVO": 530, "DELTA": 580}, method="cox-shirono", **link)
    reason = "The pilot had typed 1420 for CHARLIE's 1240."
    key.do("ALFA", Correct(reason=reason))
    key.do("ALFA", Submit(lab="CHARLIE", results="value,u\n1240,60", reason=reason, replaces=1))
    key.issue()
    key.advance(Phase.FINAL)


def _real(
    backend: Backend,
    designation: str,
    file: str,
    title: str,
    unit: str,
    method: str,
    source: str,
    last: str | None,
) -> str:
    """Gives its final evaluation. A link rests on the `last` one."""
    with (DATA / f"{file}.csv").open(encoding="utf-8") as lines:
        rows = list(csv.DictReader(lines))
    link = (
        {"cipm_evaluation_id": last, "options": {"correlation": 0.8}}
        if method == "cox-shirono"
        else {}
    )
    run = _Run(
        backend,
        [row["lab"] for row in rows],
        title,
        designation=designation,
        description=_PUBLISHED.format(source),
        procedure=suggested_procedure(designation).name,
        method=method,
        measurands=[{"name": title.partition(" of ")[0], "unit": unit}],
        **link,
    )
    excluded = [row["lab"] for row in rows if row.pop("include", "") == "false"]
    for row in rows:
        budget = "The source gives only the combined uncertainty."
        run.do(row["lab"], Submit(lab=row["lab"], results=[row], budget=budget))
    for lab in excluded:
        run.do("ALFA", SetExclusion(lab=lab, reason="The source excludes it."))
    run.advance(Phase.FINAL)
    return run.view.drafts[-1].evaluation_id
