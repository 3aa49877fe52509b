"""A quality manager's review, in a browser."""

import pytest

from services.tables import now
from tests.support.cmcs import GAUGES, LIST
from tests.support.record import imported
from tests.support.workflow import CAST, Run

pytestmark = pytest.mark.system


class BesideAWorker(Run):
    def evaluate(self):
        return self.users["pilot"].ended(super().evaluate())["id"]


def test_from_an_empty_list_to_a_changed_verdict(site):
    users = {
        name: site.deployment.user(name=name, **CAST[name]) for name in CAST if name != "admin"
    }
    imported(users["office"], GAUGES.format(now().year - 3, 5))
    manager = site.as_user("NPL")
    manager.page.goto("/")
    manager.click("Review your CMCs", "Load CMCs")
    manager.upload("File", "cmcs.csv", f"{LIST}G1,,,,,,1,nm".encode())
    manager.click("Load the file")
    manager.sees("Row 5: the code 'G1' is also", "cmcs-load")
    manager.upload("File", "cmcs.csv", LIST.encode())
    manager.click("Load the file")
    manager.sees("CMCs added: 3")

    manager.click("Tie CMCs to comparisons")
    manager.tick("CCL-K1, 100 mm", "CCL-K1, 500 mm", "Partial")
    manager.click("Tie the ticked measurands")
    manager.sees("Say in the note", "cmcs-tie")
    manager.tick("Exact")
    manager.click("Tie the ticked measurands")
    manager.sees("Supported (1)", "cmcs-review")
    manager.click("State its value at this measurand")
    manager.sees("What kcrv cannot tell by itself", "cmcs-change-tie")
    manager.fill({"The CMC's expanded uncertainty at this measurand": "110 nm"})
    manager.click("Save the tie")
    manager.sees("Supports it: the claim is at least U_min", "cmcs-one")

    manager.click("Back to all CMCs", "Age of evidence, and reviewers")
    manager.fill({"Reviewers": "committee"})
    manager.click("Save")
    manager.sees("committee can read this")
    assert manager.download("CSV").count(b'"supports"') == 2
    reviewer = site.as_user("committee")
    reviewer.page.goto("/cmcs")
    reviewer.click("NPL")
    reviewer.sees("Supported (2)")
    assert "Change or remove" not in reviewer.text

    imported(users["office"], GAUGES.format(now().year, 60))
    manager.page.goto("/cmcs")
    manager.click("kcrv", "Look at the changes in your CMCs")
    manager.sees("G1: Supported became Not supported", "cmcs-changed")
    manager.click("We have seen these changes", "Change or remove this tie")
    manager.page.once("dialog", lambda dialog: dialog.accept())
    manager.click("Remove the tie")
    manager.sees("It is tied to no comparison")

    BesideAWorker(site.deployment, users, procedure="mra").collect().advance("final")
    manager.click("kcrv", "Check your CMCs against the Final Report")
    manager.tick("Our CMCs agree")
    manager.sees("answer by", "cmcs-check")
    manager.click("Send the answer")
    manager.sees("Answered on", "cmcs-checked")
