"""The office's forms on the site."""

import pytest

from testbed.site import signed_in
from tests.support.record import TABLE, degrees, imported


@pytest.fixture
def post(app, sign_up):
    app.config["WTF_CSRF_METHODS"] = ()  # test_site.py checks that
    imported(sign_up(name="keeper", office=True), TABLE)
    client = signed_in(app, "keeper")
    return lambda path, **fields: client.post(path, data=fields, follow_redirects=True)


def test_an_institute_is_renamed_and_merged_and_its_labels_stay(post, public):
    assert "OMH is now MKEH." in post("/institutes/OMH/rename", acronym="MKEH").text
    assert [row["lab"] for row in degrees(public, institute="MKEH")] == ["OMH"]
    assert post("/institutes/MKEH/rename", acronym="PTB").status_code == 422
    assert "former acronym of NPL" in post("/institutes/MKEH/merge", into="NPL").text
    assert [row["lab"] for row in degrees(public, institute="NPL")] == ["OMH", "NPL"]


def test_an_edition_is_withdrawn_with_its_notice(post, public):
    path = f"/office/published/{public.get('/api/v1/registry/CCM.M-K1').json['id']}"
    assert post(f"{path}/withdraw", edition="2004", notice="").status_code == 422
    answer = post(f"{path}/withdraw", edition="2004", notice="A wrong mass.")
    assert "The edition is withdrawn." in answer.text
    told = {(row["edition"], "A wrong mass." in str(row["caveats"])) for row in degrees(public)}
    assert told == {("2004", True), ("2011", False)}


def test_an_import_is_handed_over(post, public):
    path = f"/office/published/{public.get('/api/v1/registry/CCM.M-K1').json['id']}"
    assert "NPL can now register it" in post(f"{path}/hand-over", pilot="NPL").text
