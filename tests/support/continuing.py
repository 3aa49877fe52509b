"""A continuing comparison driven through the API."""

from tests.support.workflow import Run

# BIPM.RI(II)-K1.Ra-223, from the BIPM's XML file: each result in kBq, its u, and its year.
RA_223 = {
    "NPL": (54740, 300, "2014"),
    "PTB": (54590, 150, "2014"),
    "LNE-LNHB": (54400, 120, "2018"),
    "POLATOM": (55055, 210, "2021"),
}
# Invented.
PUBLISHED = """designation,published,pilot,unit,reference,u_reference,lab,D,U,u,in_kcrv,year,via
BIPM.X-K1,2015,PTB,kBq,100.20,0.30,NPL,-0.20,0.81,0.50,true,2010,
BIPM.X-K1,2015,PTB,kBq,100.20,0.30,NRC,0.40,0.80,0.50,true,2012,
BIPM.X-K1,2015,PTB,kBq,100.20,0.30,OMH,-0.30,1.30,0.70,true,1990,
BIPM.X-K1,2015,PTB,kBq,100.20,0.30,NMIJ,2.1,1.7,0.80,false,2013,APMP.X-K1
"""


class Series(Run):
    def __init__(self, deployment, users, **fields):
        usual = {"procedure": "continuing", "designation": "BIPM.X-K1"}
        super().__init__(deployment, users, **usual | fields)

    def send(self, lab, value, u, date="2020", who=None, **more):
        (own,) = (each for each in self.view()["participants"] if each["lab"] == lab)
        results = f"value,u,date\n{value},{u},{date}"
        body = {"results": results, "budget": f"Of {lab} in {date}", "replaces": own["version"]}
        return self.do(who or lab.replace("PTB", "pilot"), "submit", lab=lab, **body | more)

    def publish(self):
        """Those who are asked approve the draft that is under way, or else a new one."""
        if self.view()["phase"] == "collecting":
            self.issue()
        while (view := self.view())["phase"] in ("draft-a", "draft-b"):
            self.approve(view["drafts"][-1]["waiting_for"][0])
        return view

    def listed(self):
        """Whether each result is in the reference value, and has a degree of equivalence."""
        results = self.view()["next_edition"]["results"]
        return {f"{e['lab']} {e['date']}": (e["in_reference"], e["has_degree"]) for e in results}
