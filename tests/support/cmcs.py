"""An institute's CMCs and a record to tie them to. All figures are invented."""

import json

GAUGES = """designation,published,year,title,measurand,unit,reference,u_reference,lab,D,U,u,in_kcrv
CCL-K1,{0},{0},Gauge blocks,1 mm,nm,12,4,NPL,3,18,9.85,yes
CCL-K1,{0},{0},Gauge blocks,100 mm,nm,-150,6,NPL,{1},24,13.4,yes
CCL-K1,{0},{0},Gauge blocks,500 mm,nm,320,9,NPL,10,60,31,yes
CCL-K1,{0},{0},Gauge blocks,1 mm,nm,12,4,PTB,-2,16,9,yes
"""
LIST = """code,quantity,area,lower,upper,range_unit,U,unit
G1,Gauge blocks,L,0.5,100,mm,"Q[20, 0.2 L], L in mm",nm
G2,Long gauge blocks,L,125,1000,mm,40 to 200,nm
V1,Volume,M,1,50,l,0.004,%
"""


def record(code="APMP-QM-CN-00000JZR-1", **fields):
    """As the KCDB's API gives one, with its empty parts."""
    return {
        "id": 1,
        "status": "Published",
        "kcdbCode": code,
        "nmiCode": "NPL",
        "metrologyAreaLabel": "QM",
        "quantityValue": "Mass fraction",
        "kcdbServiceCategory": "QM-5.1",
        "cmc": {"lowerLimit": 0.001, "upperLimit": 10, "unit": "µg/kg"},
        "cmcUncertainty": {"lowerLimit": 10, "upperLimit": 1, "unit": "%"},
        "cmcBaseUnit": None,
        "coverageFactor": 2,
        "uncertaintyMode": "Relative",
        "uncertaintyEquation": {"equation": "", "equationComment": ""},
        "uncertaintyTable": {"tableName": "", "tableRows": 0, "tableContents": ""},
    } | fields


def kcdb(*records, **about):
    return json.dumps({"versionApiKcdb": "1.0.9", "data": records} | about).encode()


def load(user, content=LIST, **fields):
    return user.post("/cmcs", files={"file": ("cmcs", content)}, data=fields)


def tie(user, cmc, comparison, *measurands, **details):
    own = {"cmc": cmc, "comparison": comparison, "match": "exact"} | details
    answer = user.post("/cmcs/ties", json={"ties": [own | {"measurand": m} for m in measurands]})
    assert answer.status_code == 201, answer.text
    return answer.json()["ids"]


def reviewed(user, **query):
    items = user.get("/cmcs", params=query).raise_for_status().json()["items"]
    return {each["code"]: each for each in items}


def evidence(cmc):
    return [each for own in cmc["ties"] for each in own["evidence"]]
