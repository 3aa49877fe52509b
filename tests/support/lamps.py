"""A comparison of two lamps for each participant, at two wavelengths."""

from tests.support.workflow import LABS

WAVELENGTHS = ("400 nm", "500 nm")
LAMPS = {lab: (f"{lab}-1", f"{lab}-2") for lab in LABS}
PROTOCOL = {
    "axis": "Wavelength",
    "measurands": [{"name": name, "unit": "A/W"} for name in WAVELENGTHS],
    "artefacts": [{"name": name, "owner": lab} for lab in LABS for name in LAMPS[lab]],
}
SCALES = {"PTB": 1, "NPL": 1.002, "NRC": 0.997, "NIM": 1.004, "VSL": 1.001}


def table(lab, without=(), lamps=None):
    """`without` has lamps, each with a wavelength."""
    own = lamps or LAMPS.get(lab) or [name for names in LAMPS.values() for name in names]
    lines = [
        f"{wavelength},{lamp},{SCALES[lab] * (n + int(lamp[-1]) / 10):.5f},A/W,0.3"
        for lamp in own
        for n, wavelength in enumerate(WAVELENGTHS, 1)
        if (lamp, wavelength) not in without
    ]
    return "\n".join(["Wavelength,Artefact,Value,Unit,u_rel / %", *lines])


def collect(run, **without):
    """For each institute that is named: the readings that it leaves out."""
    for lab in ("PTB", *LABS):
        who = "pilot" if lab == "PTB" else lab
        run.do(who, "submit", lab=lab, results=table(lab, without.get(lab, ())), budget="Scale.")
    return run
