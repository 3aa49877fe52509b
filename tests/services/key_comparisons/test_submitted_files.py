"""The file in which results came stays with them, and is as confidential."""

import base64

TYPED = b"\xef\xbb\xbfvalue;u\r\n731,5;0,0012\r\n"


def test_only_its_institute_and_the_pilot_get_it(run):
    file = {"name": "ours.csv", "content": base64.b64encode(TYPED).decode()}
    run.do("NPL", "submit", lab="NPL", results_file=file, budget="All.")
    path = f"/key-comparisons/{run.id}/submissions/file?lab=NPL&version=1"
    for name in ("NPL", "pilot"):
        assert run.users[name].get(path).content == TYPED
    for name in ("NRC", "reviewer"):
        assert run.users[name].get(path).status_code == 404
