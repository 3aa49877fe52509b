"""A key comparison driven through the API, with a telltale value for each laboratory."""

import base64

from services.workflow.phases import Phase
from testbed.deployment import drain

VALUES = {"PTB": "731.4159", "NPL": "731.4173", "NRC": "731.4188", "NIM": "731.4141"}
CAST = {
    "pilot": {"lab": "PTB"},
    **{lab: {"lab": lab} for lab in ("NPL", "NRC", "NIM")},
    "reviewer": {"lab": "BIPM"},
    "committee": {},
    "outsider": {"lab": "VSL"},
    "admin": {"admin": True},
    "office": {"office": True},
}
PDF = b"%PDF-1.4\n%%EOF\n"
LABS = ("NPL", "NRC", "NIM")


def attached(name="budget.pdf", content=PDF):
    return {"name": name, "content": base64.b64encode(content).decode()}


def cast(sign_up):
    return {name: sign_up(name=name, **fields) for name, fields in CAST.items()}


class Run:
    def __init__(self, deployment, users, **fields):
        self.backend, self.users = deployment.backend, users
        members = {"participants": LABS, "working_group": ["reviewer"], "committee": ["committee"]}
        if fields.get("procedure") == "mra":  # its default would sample, which needs Redis
            fields = {"method": "procedure-a"} | fields
        made = users["pilot"].post(
            "/key-comparisons", json={"designation": "CCX-K1", **members, **fields}
        )
        assert made.status_code == 201, made.text
        self.id, self.is_general = made.json()["id"], made.json()["procedure"] == "mra"
        self.path = f"/key-comparisons/{self.id}"

    def view(self, who="pilot", part=""):
        return self.users[who].get(self.path + part).raise_for_status().json()

    def tasks(self, who):
        return [each["step"] for each in self.view(who)["your_tasks"]]

    def attempt(self, who, action, **body):
        return self.users[who].post(f"{self.path}/{action}", json=body)

    def do(self, who, action, **body):
        answer = self.attempt(who, action, **body)
        assert answer.status_code == 200, answer.text
        return answer.json()

    def refused(self, who, action, **body):
        answer = self.attempt(who, action, **body)
        assert 400 <= answer.status_code < 500, answer.text
        return answer.json()["detail"]

    def collect(self, typed_by_pilot=(), without_budget=()):
        for lab, value in VALUES.items():
            who = "pilot" if lab in ("PTB", *typed_by_pilot) else lab
            budget = None if lab in without_budget else f"Scale of {lab}: 0.0012"
            self.do(who, "submit", lab=lab, results=f"value,u\n{value},0.0012", budget=budget)
        return self

    def evaluate(self):
        queued = self.users["pilot"].post(
            f"/comparisons/{self.id}/evaluations", json=self.view()["agreed"]
        )
        drain(self.backend)
        return queued.raise_for_status().json()["id"]

    def confirm(self):
        for each in self.view()["participants"][1:]:
            self.do(each["lab"], "confirm", version=each["version"])

    def issue(self):
        drafts = self.view()["drafts"]
        follows = drafts[-1]["name"] if drafts else ""
        return self.do("pilot", "issue-draft", evaluation_id=self.evaluate(), follows=follows)[
            "drafts"
        ][-1]

    def approve(self, *who):
        for each in who:
            view = self.do(each, "approve", draft=self.view()["drafts"][-1]["name"])
        return view

    def advance(self, phase):
        steps = {
            Phase.COLLECTING: self.issue
            if self.is_general
            else lambda: self.do("pilot", "open-review"),
            Phase.PRE_DRAFT_A: lambda: (self.confirm(), self.issue()),
            Phase.DRAFT_A: lambda: self.approve(*LABS),
            Phase.DRAFT_B: lambda: self.approve("reviewer", "committee"),
        }
        while (current := self.view()["phase"]) != phase:
            steps[current]()
        return self


def published(deployment, users, designation, record=None, typed_by_pilot=(), **fields):
    run = Run(deployment, users, procedure="mra", designation=designation, **fields)
    run.do("pilot", "set-record", record_version=1, **record or {})
    return run.collect(typed_by_pilot).advance("final")
