"""Published files to import, and reading the record back. All figures are invented."""

from kcrv.readers.formats.xml.bipm import KC
from kcrv.readers.formats.xml.dsi import SI

HEADER = "designation,published,unit,reference,u_reference,lab,D,U"
TABLE = f"""{HEADER}
CCM.M-K1,2004,µg,120.40,3.5,PTB,-2.40,9.80
CCM.M-K1,2004,µg,120.40,3.5,OMH,31,25
CCM.M-K1,2011,µg,121.90,3.1,PTB,-3.90,9.80
CCM.M-K1,2011,µg,121.90,3.1,NPL,5.0,5.0
"""


def send(user, content, name="table.csv", **fields):
    content = content.encode() if isinstance(content, str) else content
    answer = user.post("/imports", files={"file": (name, content)}, data=fields)
    assert answer.status_code == 202, answer.text
    return answer.json()


def imported(user, content, **fields):
    record = send(user, content, **fields)
    assert record["status"] == "succeeded", record["error"]
    return record["outcome"]


def degrees(public, **query):
    answer = public.get("/api/v1/degrees", query_string={"per_page": 1000} | query)
    assert answer.status_code == 200, answer.text
    return answer.json["items"]


def _quantity(tag, value, unit, size, k):
    return (
        f"<kc:{tag}><si:value>{value}</si:value><si:unit>{unit}</si:unit><si:expandedUnc>"
        f"<si:uncertainty>{size}</si:uncertainty><si:coverageFactor>{k}</si:coverageFactor>"
        f"</si:expandedUnc></kc:{tag}>"
    )


def degree(lab, d, expanded, unit=r"\mega\becquerel", former=""):
    return (
        f"<kc:degreeOfEquivalence><kc:laboratory><kc:acronym>{lab}</kc:acronym>"
        f"<kc:pastAcronyms>{former}</kc:pastAcronyms></kc:laboratory>"
        f"{_quantity('result', d, unit, expanded, 2)}</kc:degreeOfEquivalence>"
    )


def group(*entries, via=""):
    code = f"<kc:comparisonCode>{via}</kc:comparisonCode><kc:doi>10.1000/link</kc:doi>"
    link = f"<kc:linkedComparison>{code}</kc:linkedComparison>" if via else ""
    return f"<kc:degreesOfEquivalence>{link}{''.join(entries)}</kc:degreesOfEquivalence>"


def release(year, *groups, doi="10.1000/x", value="132.80", unit=r"\mega\becquerel"):
    reference = _quantity("kcrv", value, unit, "0.17", 1) if value else ""
    start = f"<kc:year>{year}</kc:year><kc:doi>{doi}</kc:doi>"
    return f"<kc:release>{start}{reference}{''.join(groups)}</kc:release>"


def submission(lab, year, value, u, in_kcrv=True, is_valid=True):
    flags = f"<kc:inKCRV>{in_kcrv}</kc:inKCRV><kc:doeValid>{is_valid}</kc:doeValid>"
    result = _quantity("sirResult", value, r"\kilo\becquerel", u, 1)
    return (
        f"<kc:submission><kc:laboratory><kc:acronym>{lab}</kc:acronym></kc:laboratory>"
        f"<kc:year>{year}</kc:year>{flags}"
        f"<kc:bipmMeasurements>{result}</kc:bipmMeasurements></kc:submission>"
    )


def bipm_xml(*releases, submissions=(), pilot=""):
    whose = f"<kc:pilot><kc:acronym>{pilot}</kc:acronym></kc:pilot>" if pilot else ""
    results = f"<kc:comparisonMetadata>{''.join(submissions)}</kc:comparisonMetadata>"
    return (
        f'<kc:comparison xmlns:kc="{KC[1:-1]}" xmlns:si="{SI[1:-1]}"><kc:generalInformation>'
        f"<kc:comparisonCode>BIPM.RI(II)-K1.Xx-1</kc:comparisonCode>{whose}"
        f"</kc:generalInformation><kc:comparisonData>{''.join(releases)}</kc:comparisonData>"
        f"{results if submissions else ''}</kc:comparison>"
    )
