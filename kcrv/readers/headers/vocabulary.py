"""The words that headers are made of. `grammar` puts them together."""

import re

from kcrv.model.measurement import RELATIVE_PARTS
from kcrv.readers.patterns import lazy

#: Roles that tell what a column is, and so that it is not used: a reference value or a degree of
#: equivalence, a score or a weight, a count, a standard deviation, and one side of an interval.
IDLE = ("computed", "score", "count", "spread", "side")

X = r"(?:[xy](?:i|j|lab)?|value|result)"

#: A whole header, in lower case and without its spaces.
EXACT = {
    "lab": (
        r"labs?|(?:laboratory|lab|participant|institute|nmi)(?:name|id|code|acronym|label|i)?"
        r"|laboratories|participants|institution|nmi/di|nmiordi|label"
        r"|labor|laboratoire|laboratorio|institut|teilnehmer"
    ),
    "value": (
        rf"{X}|(?:lab)?(?:measured|reported|submitted|measurement)?(?:values?|results?)(?:{X})?"
        r"|measurement|mean|wert|messwert|valeur|valor|résultat|ergebnis"
    ),
    "k": r"k|k[ip]|klab|k95|coveragefactors?(?:k)?|kfactor",
    "dof": (
        r"(?:dof|df|ν|nu)(?:eff|i|s)?(?:i)?|veff|vs|(?:effective)?degreesoffreedom(?:ν|νeff|dof)?"
    ),
    "include": (
        r"(?:included?|used?)(?:(?:in|for)(?:the)?(?:kcrv|referencevalue))?\??|(?:in)?kcrv\?|inkcrv"
    ),
    "exclude": r"excluded?(?:fromkcrv)?\??",
    "expired": r"expired\??",
    "reason": (
        r"(?:exclusion)?(?:reasons?|justification)(?:(?:for|of|if)(?:the)?exclu(?:sion|ding|ded))?"
        r"|why(?:excluded)?\??|(?:ausschluss)?grund|begründung|raison|motif|motivo"
    ),
    "distribution": r"distribution|dist|pdf",
    "measurand": r"measurand|wavelength(?:λ)?|λ|lambda|frequency",
    "unit": r"units?|einheit|unité",
    "artefact": r"art[ei]fact|lamp",
    "measured_by": r"measuredby",
    "against": r"against",
    "round": r"round",
    "date": r"(?:measurement)?date(?:ofmeasurement)?|datum",
    "point": r"point|ball",
    "axis": r"axis",
    "u_rel_repro": r"pilot'srelativereproducibility",
    "u_rel_add": r"furtherrelativeuncertaintyofthetransfer",
    "u_rel_scale": r"relativeuncertaintyofthescale",
    "u_rel_round": r"relativeuncertaintyofaround",
}

#: After the letter u or U.
SUBSCRIPTS = {
    "u": r"(?:c|i|j|x|xi|ci|lab|std|exp|95|total|tot|comb|abs|p)?(?P<rel>rel|r|relative)?[ci]?",
    "u_a": r"(?P<rel>rel)?(?:a|typea|stat)i?(?P<late>rel)?",
    "u_b": r"(?P<rel>rel)?(?:b|typeb|sys|syst)i?(?P<late>rel)?",
    "u_transfer": r"t|tr|ts|transfer",
    "u_shared": r"(?P<rel>rel)?shared(?P<late>rel)?",
    **{role: role.replace("_", "")[1:] for role in RELATIVE_PARTS},
}


def _words(pattern: str) -> re.Pattern[str]:
    return lazy(rf"(?<!\w)(?:{pattern})(?!\w)", re.IGNORECASE)


UNCERTAINTY = _words(
    r"uncert\w*|unc|stdunc|\w*unsicherheit\w*|incertitudes?|incertidumbres?|incertezz?as?"
    r"|\w*onzekerheid|niepewno\w+|nejistot\w+|\w*osäkerhet|belirsizli\w+|неопредел\w+|\w*不确定度"
    r"|\w*不確(?:かさ|定度)|\w*불확도|(?-i:MU)"
)
#: What may be said of an uncertainty.
TRAITS = {
    "relative": _words(r"rel|relativ\w*|fractional|относител\w+|相对\w*|相対\w*"),
    "standard": _words(
        r"standard\w*|std|stdunc|(?<=incertitude.)type|(?<=incertitudes.)types|표준\w*|t[íi]pica"
        r"|est[áa]ndar|padr[ãa]o|tipo(?! [ab])"
        r"|стандартн\w+|\w*标准\w*|\w*標準\w*"
    ),
    "expanded": _words(
        r"expand\w+|exp|extended|erweitert\w*|erw|[ée]largies?|ampliada|estes[ae]|genişletilmiş|utvidgad|확장\w*|uitgebreide|rozszerzona"
        r"|rozšířená|расширенн\w+|\w*扩展\w*|\w*拡張\w*"
    ),
    "combined": _words(r"combin\w+|comb|kombiniert\w*|compos(?:ée|ta)|суммарн\w+"),
}
PARTS = {
    "u_a": _words(r"t[yi]p[eo]?[ -]?a|a-type|random|statistical"),
    "u_b": _words(r"t[yi]p[eo]?[ -]?b|b-type|systematic"),
    "u_transfer": _words(r"transfer(?: standard)?"),
    "side": _words(r"upper|lower|plus|minus|high|low|pos|neg|positive|negative"),
}

#: Headers that are not read by themselves, and that tell which answers can be right.
A_PART = _words(r"(?:u|d|err|[±δΔσ])? ?(?:stat|syst?)\w*|random|rand")
ONE_SOURCE = _words(r"repeat\w*|wiederhol\w*|répétab\w*|(?:in)?stab\w*|(?:in)?homogen\w*|drift")
AN_ERROR = lazy(r"se|sd|err|sig|std", re.IGNORECASE)
A_SQUARE = _words(r"var|vi|varian[cz]\w*|(?:se|sem|sd|s|u|uc|σ|sigma) ?(?:2|²|\^2|sq\w*)")

REFERENCE = r"[ks]crv|crv|rv|ref(?:erence)?[ .]*(?:val\w*)|referenzwert|[xy] ?ref|consensus"
QUANTITY = _words(
    r"mass|fraction|amount|substance|concentration|content|activity|equivalent|length|diameter"
    r"|volume|density|resistance|capacitance|voltage|current|power|pressure|temperature|humidity"
    r"|dew|frost|flow|force|torque|hardness|viscosity|irradiance|responsivity|transmittance|flux"
    r"|intensity|sensitivity|coefficient|factor|ratio|purity|conventional|central|kerma|dose|rate"
    r"|conductivity|attenuation|efficiency|area|angle|masse|länge|volumen|gehalt|massenanteil|masa"
    r"|deviation|difference|error|correction|offset|bias|abweichung|[ée]cart|desviaci[óo]n|delta"
)
#: A value that is itself a difference, so that an uncertainty relative to it would be odd.
DEVIATION = _words(
    r"deviations?|dev|differences?|diff|error|correction|offset|bias|\w*abweichung|[ée]cart"
    r"|desviaci[óo]n|delta|[Δδ]\w{0,2}"
)

#: Words within a longer header. Of those that fit a column's cells, the first one holds.
LOOSE = {
    "computed": _words(
        rf"{REFERENCE}|u ?(?:ref|[ks]crv|doe|d|di)|ref|reference|certified|assigned|doe|equivalence"
        r"|äquivalenz\w*|[ée]quivalence|weighted mean|residuals?|(?-i:^[dD] ?(?:i|ij|lab|rel)?$)"
    ),
    "score": _words(
        r"e ?n|zeta|ζ|z|scores?|weights?(?= *(?:w ?i?|factor|in|$))|w ?i|chi ?2?|χ2?|normali[sz]ed"
        r"|cmcs?|confidence|probability"
    ),
    "unit": _words(r"units?|einheit\w*|unités?|unidad(?:es?)?|unità"),
    "k": _words(
        r"(?:coverage|expansion|cov|k|t)[ .-]*factors?|erweiterungsfaktor|k-faktor|kfaktor"
        r"|facteur d.[ée]largissement|factor de cobertura|fattore di copertura|^k(?: value| used)?$"
        r"|fator de (?:abrang|cobert)\w+|dekkingsfactor|коэффициент охвата"
        r"|包含(?:係数|因子)|포함 ?인자"
        r"|^(?:\w+ )k$(?<=(?-i:k))"
    ),
    "dof": _words(
        r"d\.?o\.?f\.?|df|ν(?: ?eff)?|(?:nu|v) ?eff|deg(?:rees?|\.)? (?:of )?freedom"
        r"|\w*freiheitsgrad\w*"
        r"|degr[ée]s de libert[ée]|grados de libertad"
    ),
    "date": _words(r"dates?|\w*datum|fecha|year|jahr|ann[ée]e|año|period|month|дата"),
    "spread": _words(
        r"r?sd|^s$|s ?r|stdev|(?:std|st|standard)[ .]*(?:dev\w*|err\w*)|sigma|σ|sem?|cv|variance"
        r"|repeatability|standardabw\w+|[ée]cart.type|half.?width"
    ),
    "count": _words(
        r"^(?:n|no|nr|n°|#|id|index|i|row|lfd\W*nr|pos|s/?n)\.?$|(?:number|no\.?|n) of|replicates"
        r"|^runs$"
        r"|count|anzahl"
    ),
    "nominal": _words(r"nominal\w*|nenn\w+|set ?point"),
    "value": _words(
        r"values?|results?|means?|average|avg|measured|reading|\w*wert|\w*ergebnis\w*|valeurs?"
        r"|valor(?:e|es)?|r[ée]sultats?|resultados?|risultato|waarde|wynik|wartość|hodnota|moyenne"
        r"|результат\w*|значение|\w*[值値]|\w*[结結]果|\w*결과|\w*값|sonuç|(?-i:x ?i?|x̄)"
    ),
    "lab": _words(
        r"labs?|labor\w*|participants?|participante|partecipante|institut\w*|istituto|nmis?|inm"
        r"|teilnehmer|organi[sz]ations?|acronym|лаборатори\w+|участник\w*|\w*(?:实验室|實驗室|機関|기관)\w*"
    ),
    "measurand": _words(
        r"measurands?|analytes?|analyt|analito|elements?|[ée]l[ée]ment|elemento|compounds?"
        r"|congener|(?:radio)?nuclides?|isotope|quantity|parameter|messgr\w+|mesurande|mensurando"
    ),
    "artefact": _words(r"art[ei]facts?|lamps?"),
}
#: These name the measurand only where a laboratory has several rows.
MAYBE_MEASURAND = _words(
    r"samples?|probe|[ée]chantillon|muestra|materials?|matrix|items?|gauges?|blocks?|standards?"
    r"|weights?|loops?|groups?|levels?|components?|species|gas|mixture|solution|wavelengths?|λ"
    r"|wellenlänge|longueur d.onde|freq\w*|fr[ée]quence|f|energy|quality|range|points?|size"
    r"|temperature|pressure|voltage|current|power|flow(?: ?rate)?|load|force|length|mass|function"
    r"|resistor|device|instrument|filter|source|setting|channel|position|angle"
)
MAYBE_LAB = _words(r"names?|authors?|code|country|economy|land|pays|pa[íi]s|who|id")
#: Labels that surely are laboratories: numbered ones, and the better known national institutes.
INSTITUTE = _words(
    r"(?:lab|laboratory|nmi|participant)[ _-]?(?:[0-9]{1,3}|[A-Z])|(?-i:BAM|BEV|BIPM|CEM|CENAM|CMI"
    r"|DFM|ENEA|GUM|INRIM|INTI|IPQ|KRISS|LGC|LNE(?:-[A-Z]+)?|METAS|MIKES|MSL|NIM|NIMT|NIST|NMC"
    r"|NMIA|NMIJ|NMISA|NPLI?|NRC|PTB|RISE|SMU|UME|VNIIM|VNIIOFI|VSL)|inmetro"
)
#: Columns under such names are one result several times over, and not several measurands.
VERSION = _words(
    r"^[0-9]$|^[ivx]+$|runs?|reps?|replicates?|repeats?|rounds?|series|days?|trials?|readings?"
    r"|measurements?|messung|before|after|initial\w*|original\w*|first|second|old|new|raw|final"
    r"|(?:un)?corrected|korrigiert\w*|revised|adjusted|updated|draft|^(?:19|20)[0-9]{2}$"
)
LATER_VERSION = _words(r"final|corrected|korrigiert\w*|corrig[ée]e?|revised|adjusted|updated|new")

#: These add nothing to what a header means.
CONNECTORS = (
    r"of|the|for|in|with|and|as|by|on|its|de|du|des|der|la|le|del|di|da|reported|submitted|stated"
    r"|measured|measurements?|mesur[ée]e?|mesure|medici[óo]n|medid[oa]|associated|total|overall"
    r"|abs|absolute|declared|claimed|quoted|estimated|assigned|own|i|j|c|x|xi|y|yi|values?|results?"
)
CONNECTOR = lazy(CONNECTORS, re.IGNORECASE)
GENERIC = lazy(
    rf"{CONNECTORS}|labs?|laborator\w+|participants?|institutes?|nmis?|s|mean|average|final"
    r"|corrected|revised|at|from|to|a|an|level|confidence|ci|cl|coverage|interval|probability|p"
    r"|approx|about|nominal|gum|used|k|data",
    re.IGNORECASE,
)
#: Words that we do not know, but that sound as if they scale the numbers.
SCALING = _words(
    r"per|parts?|thousand\w*|million\w*|hundred\w*|times|squared?|\w*%\w*|‰|[×x*] ?10+|10 ?\^"
    r"|1e-?[0-9]"
    r"|(?:milli|micro|nano|kilo)\w*|last (?:\w+ )?digits?"
)

#: What a laboratory's result is to be compared with, if each measured something of its own.
OWN_REFERENCE = _words(
    r"ref|xref|reference|prep\w*|grav\w*|assigned|certified|applied|true|nominal"
)
CONDITION = _words(r"temp\w*|humidity|pressure|ambient|air|time|duration|sample (?:size|mass)")
#: An uncertainty of one of these is a component, or that of something else.
COMPONENT = _words(
    r"repeat\w*|reproduc\w*|(?:in)?stab\w*|drift|(?:in)?homogen\w*|resolution|calibration|cmcs?"
    r"|target|maximum|limit|tolerance|required|due|components?|contributions?|additional|extra"
    r"|dark|link\w*|transport|pilot|adjusted|cut.?off|ambient|air|buoyancy|blank|previous|old"
    r"|wiederhol\w*|répétab\w*|excluding|without|[0-9]+"
)

EXCLUDING = _words(
    r"exclu\w*|excl|outliers?|omit\w*|reject\w*|drop\w*|discard\w*|remove\w*|ignore\w*|left out"
    r"|withdrawn|ausgeschlossen|ausschluss|ausrei\w+|aberrant\w*"
)
INCLUDING = _words(
    rf"{REFERENCE}|ref|reference|r[ée]f[ée]rence|referencia|mean|average|incl\w*|contribu\w+"
    r"|(?-i:VR|VRCC)|counts?|counted|eligible|berücksichtig\w+|einbez\w+"
    r"|in (?:the )?(?:calc|eval|analy)\w+"
)
#: They may stand beside those without making the header about something else.
OF_COUNTING = _words(
    r"is|was|be|it|into|part|enters?|taken|account|calc\w*|comput\w+|determin\w+|eval\w+|analysis"
    r"|weighted|median|key|comparison|yes|no|y|n|true|false|im|für|zum|vom|aus|enthalten|ja|nein"
    r"|dans|pour|en|el|al|para|nel|per|valeur|valor|oui|pris|compte|discrepant"
)
NEGATION = _words(r"not|non|nicht|without|outside")
#: A column of yes and no under such a word is a finding about the results, and decides nothing.
FINDING = _words(
    r"(?:in)?consistent|agree\w*|equivalent|pass\w*|discrepant|overlap\w*|within"
    r"|e ?n(?! (?:el|la|compte|cuenta|vr\w*|[ks]crv)\b)"  # E_n, and not the Spanish or French word
)
#: Under such a word it may or may not say who counts.
MAYBE_INCLUDING = _words(
    r"(?:in)?valid|accept\w*|ok|flag\w*|status|weight|select\w*|keep|used?|active|independent"
    r"|subset|lcs|approved|verwendet|in|w ?i?|retain\w*|kept|count\w*|eligible|reject\w*|omit\w*"
    r"|retenue?s?|utilis\w+|valide?s?|rejet\w+|gültig|gewertet|akzeptiert|berücksichtigt"
    r"|usad[oa]s?|utilizad[oa]s?|v[áa]lid[oa]s?|aceptad[oa]s?|considerad[oa]s?|usat[oa]|accettat[oa]"
)
ELEMENTS = frozenset(
    [
        "H",
        "He",
        "Li",
        "Be",
        "B",
        "C",
        "N",
        "O",
        "F",
        "Ne",
        "Na",
        "Mg",
        "Al",
        "Si",
        "P",
        "S",
        "Cl",
        "Ar",
        "K",
        "Ca",
        "Sc",
        "Ti",
        "V",
        "Cr",
        "Mn",
        "Fe",
        "Co",
        "Ni",
        "Cu",
        "Zn",
        "Ga",
        "Ge",
        "As",
        "Se",
        "Br",
        "Kr",
        "Rb",
        "Sr",
        "Y",
        "Zr",
        "Nb",
        "Mo",
        "Tc",
        "Ru",
        "Rh",
        "Pd",
        "Ag",
        "Cd",
        "In",
        "Sn",
        "Sb",
        "Te",
        "I",
        "Xe",
        "Cs",
        "Ba",
        "La",
        "Ce",
        "Pr",
        "Nd",
        "Sm",
        "Eu",
        "Gd",
        "Tb",
        "Dy",
        "Ho",
        "Er",
        "Tm",
        "Yb",
        "Lu",
        "Hf",
        "Ta",
        "W",
        "Re",
        "Os",
        "Ir",
        "Pt",
        "Au",
        "Hg",
        "Tl",
        "Pb",
        "Bi",
        "Po",
        "Rn",
        "Ra",
        "Ac",
        "Th",
        "U",
        "Np",
        "Pu",
        "Am",
    ]
)
