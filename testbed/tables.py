import numpy as np

import kcrv
from testbed.deployment import EXAMPLES, ROOT

# The examples' figures with no units, as the releases have stored them.
_DATA = ROOT / "kcrv" / "validation" / "data"

CO60 = _DATA / "co-60-nineteen-labs.csv"
VOLUME = _DATA / "ccm-ff-k4.csv"
GAUGE = _DATA / "ccl-sim-k1-8mm.csv"
NICKEL = _DATA / "ccqm-k155-ni.csv"
REGIONAL = _DATA / "apmp-ff-k4.csv"
LAMPS = _DATA / "synthetic-lamps.csv"
PLATE = EXAMPLES / "synthetic" / "ball-plate.csv"
REFLECTION = EXAMPLES / "synthetic" / "reflection.csv"
MIXTURES = EXAMPLES / "synthetic" / "mixtures.csv"
CERTIFICATES = EXAMPLES / "synthetic" / "certificates"

# BIPM.RI(II)-K1.Ag-110m, laid out as the BIPM keeps it (RomainCoulon/consensusGen, MIT licence).
AG110M = b"""KCRV;Lab;Date;A;u
1;BKFH;11/07/2000;5973;17
0;IFIN-HH;13/12/1983;6379;71
1;LNE-LNHB;11/12/2001;5985;7
1;NIST;06/01/1988;5971;22
1;NPL;03/12/1993;6005;48
1;PTB;22/01/2015;5974;19
"""

# Every distribution, a heavy tail, an excluded result, and a consistent measurand between two
# that are not.
MIXED = b"""measurand,lab,value,u,dof,distribution,include
a,A,10.0,0.1,1,,
a,B,10.9,0.2,,rectangular,
a,C,10.4,0.1,,triangular,
a,D,9.1,0.3,,lognormal,
a,E,10.2,0.1,,,
a,F,12.0,0.5,4,,false
b,A,1.0,0.1,,,
b,B,1.1,0.1,,,
c,A,0,0.1,,,
c,B,1,0.1,,,
c,C,2,0.1,,,
"""


def table(x, u, **columns):
    """Laboratories A, B, ... with these values and uncertainties."""
    labs = [chr(65 + i) if len(x) <= 26 else f"L{i}" for i in range(len(x))]
    return kcrv.Comparison(
        kcrv.Measurement(lab, float(x[i]), float(u[i]), **{k: v[i] for k, v in columns.items()})
        for i, lab in enumerate(labs)
    )


def one(comparison, method="auto", **options):
    (measurand,) = kcrv.evaluate(comparison, method, **options).measurands
    return measurand


def document(source, method="auto", **options):
    """What the service must give, to the byte."""
    return kcrv.evaluate(kcrv.read(source), method, **options).to_json()


def spectrum(rng, labs, wavelengths):
    """Three lamps for each laboratory, read twice by it and once by the pilot."""
    lines = ["measurand,lab,artefact,measured_by,round,value,u_rel,u_rel_repro,u_rel_add"]
    for wavelength in range(250, 250 + wavelengths):
        for number in range(labs):
            lab, u = f"NMI{number}", rng.uniform(0.002, 0.008)
            scale = rng.normal(1, u)
            for lamp in range(3):
                start, true = f"{wavelength} nm,{lab},{lab}-{lamp}", rng.uniform(2, 4)
                for round_ in (1, 2):
                    lines.append(
                        f"{start},{lab},{round_},{true * rng.normal(scale, 5e-4):.5f},{u:.4f},,"
                    )
                lines.append(
                    f"{start},PILOT,1,{true * rng.normal(1, 7e-4):.5f},0.0025,0.0007,0.0002"
                )
    return "\n".join(lines).encode()


def grid(labs, measurands, seed=0):
    """Each laboratory has each measurand, and a third of them are discrepant."""
    rng = np.random.default_rng(seed)
    u = rng.uniform(0.5, 2, (measurands, labs))
    x = 100 + u * (
        rng.normal(size=u.shape) + (np.arange(labs) % 3 == 0) * rng.normal(0, 6, u.shape)
    )
    lines = (f"{400 + m} nm,L{i},{x[m, i]:.3f},{u[m, i]:.3f}" for m, i in np.ndindex(u.shape))
    return "\n".join(["measurand,lab,value,u", *lines]).encode()
