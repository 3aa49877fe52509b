import pytest

from services.workflow.procedures import suggested_procedure
from services.workflow.record import designation_warnings, parts_of

# Real designations, each with its body, area, sub-field, kind, number and suffix.
REAL = """
AFRIMETS.AUV.V-K5,AFRIMETS,AUV,V,K,5,
AFRIMETS.L-S6.1.n03,AFRIMETS,L,,S,6,1.n03
APMP.AUV.A-K5,APMP,AUV,A,K,5,
APMP.AUV.V-S1,APMP,AUV,V,S,1,
APMP.EM-K12,APMP,EM,,K,12,
APMP.L-K3,APMP,L,,K,3,
APMP.L-S5.2.n01,APMP,L,,S,5,2.n01
APMP.M.P-S7,APMP,M,P,S,7,
APMP.T-S16,APMP,T,,S,16,
BIPM.QM-K1,BIPM,QM,,K,1,
BIPM.RI(II)-K1.Co-60,BIPM,RI,II,K,1,Co-60
BIPM.RI(II)-K1.Pa-231,BIPM,RI,II,K,1,Pa-231
CCEM.RF-K23.F,CCEM,EM,RF,K,23,F
CCEM.RF-K26,CCEM,EM,RF,K,26,
CCEM.RF-K5.c.CL,CCEM,EM,RF,K,5,c.CL
CCM.D-K2,CCM,M,D,K,2,
CCM.F-K23,CCM,M,F,K,23,
CCM.FF-K2.2011,CCM,M,FF,K,2,2011
CCM.FF-K4.2011,CCM,M,FF,K,4,2011
CCPR-K1.a,CCPR,PR,,K,1,a
CCPR-K3.a,CCPR,PR,,K,3,a
CCPR-K6-2009,CCPR,PR,,K,6,2009
CCQM-K113,CCQM,QM,,K,113,
CCQM-K133,CCQM,QM,,K,133,
CCQM-K144,CCQM,QM,,K,144,
CCQM-K155,CCQM,QM,,K,155,
CCQM-K170,CCQM,QM,,K,170,
CCRI(II)-K2.Lu-177,CCRI,RI,II,K,2,Lu-177
CCT-K3,CCT,T,,K,3,
CCT-K3.1,CCT,T,,K,3,1
CCT-K8,CCT,T,,K,8,
CCT-K9,CCT,T,,K,9,
CCT-K9.2,CCT,T,,K,9,2
COOMET.EM-S21,COOMET,EM,,S,21,
COOMET.M.F-S1,COOMET,M,F,S,1,
EURAMET.EM-S36,EURAMET,EM,,S,36,
EURAMET.L-K1.2019,EURAMET,L,,K,1,2019
EURAMET.L-S2.3.n02,EURAMET,L,,S,2,3.n02
EURAMET.M.FF-K4.b,EURAMET,M,FF,K,4,b
EUROMET.M.FF-K4,EUROMET,M,FF,K,4,
GULFMET.EM-S8,GULFMET,EM,,S,8,
SIM.EM.RF-K5.b.CL,SIM,EM,RF,K,5,b.CL
SIM.M.F-S6,SIM,M,F,S,6,
SIM.M.FF-K6.2017,SIM,M,FF,K,6,2017
SIM.M.M-K6,SIM,M,M,K,6,
SIM.M.M-S18,SIM,M,M,S,18,
SIM.QM-S11,SIM,QM,,S,11,
SIM.QM-S3,SIM,QM,,S,3,
"""


@pytest.mark.parametrize("line", REAL.split())
def test_a_real_designation_is_split(line):
    designation, *parts = line.split(",")
    assert list(map(str, parts_of(designation))) == parts


def test_another_only_warns_and_the_procedure_follows_the_area():
    assert [bool(designation_warnings(each)) for each in ("CCX-K1", "CCL.SIM-K1", "K1")] == [
        True,
        False,
        True,
    ]
    names = ("CCPR-K1.a", "EURAMET.PR-K6", "CCM.M-K4", "CCPR-P1", "Ours")
    assert [suggested_procedure(each).name for each in names] == [
        "ccpr",
        "ccpr",
        "mra",
        "mra",
        "mra",
    ]
