"""What labels and notes say of a row: that it is a summary, has a footnote, or does not count."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from functools import lru_cache

from kcrv.readers.patterns import lazy

RAISED = dict(
    zip(
        "0123456789+-−()abcdefghijklmnoprstuvwxyz",
        "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻⁽⁾ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ",
        strict=True,
    )
)
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ"
_SIGN = rf"[*†‡§¶]+|⁽?[{_RAISED}]{{1,2}}(?:,[{_RAISED}])*⁾?"
_MARK = lazy(rf"\s*(?:[(\[]({_SIGN})[)\]]|({_SIGN}|(?<=\w)#+)\)?)$|^([*†‡]+) ?")
#: These are marks only if a note begins with them: PTB (1) may be a second result.
_POSSIBLE_MARK = lazy(r"\s*(?:[(\[^]([a-z0-9])[)\]]?| ([a-z0-9])\)?|(?<=[A-Z])([a-z0-9])\)?)$")
_FOOTNOTE = lazy(
    rf"(?:^(?:[Nn]otes?\W+)?|[;.] +)(?:[(\[]?({_SIGN}|#+)[)\]]?|[(\[^]?([a-z0-9])(?:[)\]:]"
    r"|\.? +(?=\w)))[\s:=–-]*"
)

_COMPUTED = lazy(
    r"(?:u?(?:kcrv|scrv).*|u?crv|u?rv|u?[xy]ref|uref|ref|reference|(?:keycomparison|comparison)?"
    r"ref(?:erence)?value.*|(?:weighted|unweighted|arithmetic|simple|grand|overall|robust"
    r"|powermoderated)*(?:mean|median|average|avg)(?:values?|result|ofall.*|withcutoff)?"
    r"|(?:consensus|assigned|nominal)(?:value)?|total|sum|summe|(?:std|standard)(?:dev|deviation)"
    r"|stdev|birge(?:ratio)?|chi2|χ2|chisquared?|(?:gewichteter)?mittelwert|referenzwert"
    r"|moyenne(?:pondérée)?|médiane|valeurderéférence)"
)
_REFERENCE = (
    r"[ks]crv|crv|ref(?:erence|\.)? ?val\w*|consensus|referenzwert\w*|bezugswert|vergleichswert"
    r"|valeur de r[ée]f[ée]rence|valor de refer[eê]ncia|valore di riferimento|опорн\w+"
    r"|wartoś\w+ odniesienia|referentiewaarde|\w*(?:参考值|参照値|기준값)\w*"
)
_AVERAGE = (
    r"means?|average|avg|medians?|\w*mittel\w*|durchschnitt|moyenne|m[ée]dian[ea]|m[eé]dia"
    r"|promedio|gemiddelde|средн\w+|\w*平均\w*"
)
_SURELY_SUMMARY = lazy(
    rf"\b(?:{_REFERENCE}|certified|assigned|certifi[ée]e|certificado|zertifiziert\w*|sollwert"
    r"|nennwert|weighted|gewichtet\w*|pond[ée]r\w+|der ?simonian\w*|mandel|paule|birge|chi\W?(?:2"
    r"|sq\w*)|χ2?"
    r"|std\.? ?dev\w*|standard (?:deviation|error)|standardabw\w+|[ée]cart.type|coverage factor"
    r"|(?:\w+ )values?|number of|degrees of|all (?:labs|laboratories|participants|results))\b",
    re.IGNORECASE,
)
_SUMMARY_WORD = lazy(
    rf"\b(?:{_AVERAGE}|reference|ref|target|nominal|gravimetric|theoretical|expected|literature"
    r"|overall|pooled|combined|summary|total|estimate|estimator|uncertainty|spread|range"
    r"|min(?:imum)?|max(?:imum)?|count|tolerance|limit|cut.?off|dispersion|variance|value"
    r"|procedure|algorithm|bayes\w*|huber|manufacturer|supplier|certificate|difference|ratio|drift|result)\b",
    re.IGNORECASE,
)
_SUMMARY_SYMBOL = lazy(
    r"wmean|x ?(?:bar|w|m|mean|pt|[ks]crv)|x̄ ?w?|τ|σ",
    re.IGNORECASE,
)
_SUMMARY_ACRONYM = lazy("x ?r|wm|pmm|dsl|reml|made?|r?sd|sem|lcs|tau", re.IGNORECASE)
_INSTITUTION = lazy(r"\b(?:lab|labs|labor\w*|institut\w*|cent[er]\w+|ltd|gmbh|inc)\b", re.I)

_NOT = r"(?:not|no longer|never|non|nicht|pas|no)"
_LEFT_OUT = lazy(
    r"\b(?:exclu(?:ded|e?s?|id[oa]s?|ído)|excl\b|omitted|disregarded|discarded|left out|(?:zero"
    r"|no) weight"
    r"|ausgeschlossen|esclus[oaie]|wykluczon\w+|vyloučen\w*|uitgesloten|hariç|исключ\w+"
    r"|\w*(?:除外|剔除|不参[与加]|제외)\w*|(?:for )?information only"
    rf"|{_NOT}[- ](?:\w+ ){{0,2}}(?:includ\w+"
    r"|incl|inclus\w*|incluid\w+|used|utilis\w+|counted|count|contribut\w+|considered|eligible"
    r"|taken into|pris\w* en|berücksichtigt|einbezogen|enthalten|verwendet|enter\w*)"
    rf"|{_NOT}[- ](?:(?:in|for|im|part of|dans|en) )?(?:(?:the|la"
    rf"|el) )?(?:weighted )?(?:{_REFERENCE}|{_AVERAGE})"
    rf"|(?:removed|dropped|rejected) from (?:the )?(?:{_REFERENCE}|{_AVERAGE}))\b",
    re.IGNORECASE,
)
#: As a letter asks for it.
_TO_LEAVE_OUT = lazy(
    r"\b(?:leave (?:\S+ ){0,3}out"
    r"|(?:please|(?:agreed|decided|propose|ask|wish|want|like)\w* to) (?:exclude|omit|disregard)"
    r"|(?:exclude|omit|drop|remove) (?:\S+ ){1,4}from (?:the )?(?:weighted )?"
    rf"(?:{_REFERENCE}|{_AVERAGE})|(?:not|n['’]t) include)\b",
    re.IGNORECASE,
)
#: In these, @ stands for a list of laboratories.
_LISTED = r"(?:the )?(?:(?:results?|values?|data|lab\w*|participants):? (?:(?:of|from|by) )?)?@"
_COUNTS_IN = rf"(?:contribut\w+ to|included in|used (?:in|for)|enter(?:ed)?) .*\b(?:{_REFERENCE})"
_MAKES_REFERENCE = lazy(
    rf"\b(?:{_REFERENCE})\b.*\b(?:(?:{_AVERAGE}|based|calculated|computed|derived|determined"
    rf"|obtained|formed) (?:of|on|from|using|over)|includes|uses|comprises):? {_LISTED}"
    rf"|^(?:notes?\W+)?{_LISTED} (?:are |were )?{_COUNTS_IN}|\b{_COUNTS_IN}[:,] @"
    rf"|\b(?:{_REFERENCE}) (?:lab\w*|participants|contributors)\W+(?:are\W+)?@",
    re.IGNORECASE,
)
_UNDONE = r"overturn\w+|re-?(?:instat|stor|admit|vers|vok|includ|introduc|accept)\w+"
_HEDGED = lazy(
    r"\b(?:not (?:be(?:en)? )?excluded|no \w+ (?:\w+ ){0,2}excluded|none|nobody|initially"
    r"|originally|previous\w*|but|if|unless|may|might|should|could|whether|propos\w+|except|now"
    r"|later|then|again|until|meanwhile|however|earlier|draft|included|counts?|counted|back|wieder"
    rf"|jetzt|{_UNDONE})\b|\?",
    re.IGNORECASE,
)
_NOBODY = lazy(r"\b(?:no \w+ (?:\w+ ){0,2}excluded|none|nobody|not excluded)\b", re.I)
_ABOUT_COUNTING = lazy(
    rf"\b(?:{_REFERENCE}|{_AVERAGE}|evaluation|analysis|calculation|comparison|statistics)\b", re.I
)
_OF_A_PART = lazy(
    r"\b(?:correction|drift|component|contribution|budget|buoyancy|term|run|reading|point)s?\b",
    re.I,
)
#: What is left out is then a part of the laboratory's own work, and not its result.
_A_PART_AS_SUBJECT = lazy(
    r"\b(?:(?:\w+ )?(?:replicate|reading|run|point|uncertaint(?:y|ie)|correction|component|term"
    r"|contribution)s?|(?:one|two|three|[0-9]) (?:\w+ )?(?:outlier|value|measurement)s?)"
    r"(?: (?:is|are|was|were|has|have|been))* $",
    re.IGNORECASE,
)
_COLOURS = "red|gr[ae]y|yellow|blue|green|orange|shaded|highlighted|brackets|parentheses"
_THE_RESULT = lazy(
    r"(?:[\W\d]|\b(?:th(?:e|is|ese|erefore)|its?|results?|values?|labs?|labor\w+|participants?|data"
    r"|is|are|was|were|ha(?:s|ve)|been|be|to|will|as|an?|and|so|of|outliers?|late|withdrawn|shown"
    rf"|in|{_COLOURS}|marked|struck|out|through|rows?|cells?|entries|with|asterisk|italics?|bold"
    r"|ergebnis\w*|wert|wurde|r[ée]sultats?|valeur|resultado|risultato|wynik|результат"
    r"|(?-i:[A-Z][A-Z/-]+\w*))\b)*",
    re.IGNORECASE,
)
_WORD = (
    r"(?:the|this|la|le|el|der|den|dem|im|in|into|from|for|of|to|du|de|del|dans|en|aus|vom|für"
    r"|compte|account|calculation|calcul|cálculo|berechnung|determination|computation|key|weighted"
    rf"|final|{_REFERENCE}|{_AVERAGE}|evaluation|analysis|statistics|statistical|value)"
)
#: What may follow the words that leave a result out.
_OF_WHAT_AND_WHY = lazy(
    rf"(?: {_WORD}\b)*+(?: comparison(?: {_WORD}\b)*+)?"
    r"(?P<reason>(?: ?[,;:.(]| [-–]"
    r"| (?:because|due|owing|as|since|after|by|at|on|wegen|car)\b).*)?\s*",
    re.IGNORECASE | re.DOTALL,
)
_TAKEN_BACK = (
    r"withdr[ae]w\w*|retract\w+|zurückgezogen|retir(?:[ée]|ó|ad[oa])\w*|ritirat\w+|wycofan\w+"
    r"|stažen\w*|ingetrokken|teruggetrokken|återkallad\w*|visszavon\w+|geri çekil\w+|отозван\w*"
    r"|\w*(?:撤回|取り?下げ|철회)\w*"
)
_DOUBT = lazy(
    rf"\b(?:{_REFERENCE}|outliers?|ausrei\w+|aberrant\w*|{_TAKEN_BACK}"
    r"|exclu\w+|reject\w+|remov\w+|ignor\w+|invalid|supersed\w+|replaced by|obsolete|informative"
    r"|for information|pilot study|guest|observer|do not use|wrong|erroneous|only|stability"
    r"|monitor\w*|control|check|duplicate|anomal\w+|at[íi]pic\w+|выброс\w*|\w*(?:离群|外れ値)\w*"
    r"|nur|seulement|s[oó]lo|apenas)\b",
    re.IGNORECASE,
)
_WITHDRAWN = lazy(rf"\b(?:{_TAKEN_BACK}|invalid|supersed\w+)\b", re.IGNORECASE)
_SELECTING = lazy(
    r"\b(?:only|except|excluding|without|apart from|other than|but for|leaving|nur|ohne|außer"
    r"|seuls?|sauf|sans|s[oó]lo|sin)\b",
    re.IGNORECASE,
)
_USUAL = lazy(
    r"\b(?:pilot\w*|co-?ordinat\w+|linking|revised|corrected|updated|amended|resubmitted|formerly"
    r"|now|renamed|designated|on behalf|mean of|average of|measured|remeasured|determined|obtained"
    r"|submitted|reported|received|late|method|retained|rounded|provisional|preliminary|see"
    r"|korrigiert\w*|corrig\w+)\b",
    re.IGNORECASE,
)
_STILL_IN = lazy(
    rf"(?<!only )\b(?:included|used|kept|retained|in|consistent with|agrees with) (?:in |for )?"
    rf"(?:the )?(?:calculation of (?:the )?)?(?:{_REFERENCE})\b",
    re.IGNORECASE,
)


class Verdict(Enum):
    """Of a remark on whether a result counts, or of a label on whether its row is a result."""

    YES = auto()
    NO = auto()
    UNCLEAR = auto()


def unmarked(text: str) -> tuple[str, str]:
    """The text without its footnote mark, and the mark.

    >>> unmarked("NPL*"), unmarked("22¹"), unmarked("1.2 × 10³"), unmarked("5 m³")
    (('NPL', '*'), ('22', '1'), ('1.2 × 10³', ''), ('5 m³', ''))
    """
    found = _MARK.search(text[:300])
    rest = text[: found.start()] + text[found.end() :] if found else text
    if not found or not rest:
        return text, ""
    mark = unicodedata.normalize("NFKC", found[1] or found[2] or found[3]).strip("()")
    is_power = re.search(r"(?<![0-9.,])10$|[⁻⁺]$|(?:^|[\s0-9/(])[cdmµμ]?m$", rest)
    return (text, "") if mark.isdigit() and is_power else (rest, mark)


def possible_mark(text: str) -> tuple[str, str]:
    """The same for a mark that has lost its raised position, as in text from a PDF."""
    found = _POSSIBLE_MARK.search(text[:300])
    return (text[: found.start()], found[1] or found[2] or found[3]) if found else (text, "")


def footnotes(note: str) -> Iterator[tuple[str, str]]:
    """Each mark that the note explains, and what it says."""
    is_opening = _FOOTNOTE.match(note[:1000])
    starts = [each for each in _FOOTNOTE.finditer(note[:1000]) if is_opening or each[1]]
    for start, end in zip(starts, [*(each.start() for each in starts[1:]), None], strict=False):
        mark = unicodedata.normalize("NFKC", start[1] or start[2]).strip("()")
        yield mark, note[start.end() : end]


def is_computed(label: str) -> bool:
    """KCRV, Weighted mean, x_ref, Median (n = 8): plainly a figure computed from the results."""
    whole = unicodedata.normalize("NFKC", label[:200]).lower()
    spellings = (whole, re.split(r"[(\[/:,]", whole)[0])
    return any(_COMPUTED.fullmatch(re.sub(r"[\W_]", "", each)) for each in spellings)


@lru_cache(maxsize=4096)
def is_participant(label: str) -> Verdict:
    """
    >>> [is_participant(each).name for each in ("Certified value", "PTB (mean)", "PTB mean")]
    ['NO', 'YES', 'UNCLEAR']
    """
    name = unicodedata.normalize("NFKC", re.split(r"(?<=.)[(\[]", label[:200])[0])
    name = name.replace("_", " ").strip(" :.=")
    if is_computed(label) or _SUMMARY_SYMBOL.fullmatch(name):
        return Verdict.NO
    if _SUMMARY_ACRONYM.fullmatch(name):
        return Verdict.UNCLEAR
    if not (_SURELY_SUMMARY.search(name) or _SUMMARY_WORD.search(name)):
        return Verdict.YES
    first = re.split(r"[\s,:]", name)[0]
    is_ours = re.search(_REFERENCE, name, re.I) or _SUMMARY_WORD.fullmatch(first)
    if re.fullmatch(r"[A-Z][A-Z/-]+[0-9]*", first) and not name.isupper() and not is_ours:
        return Verdict.UNCLEAR
    if _INSTITUTION.search(name) and not re.search(r"\b(?:of|all|without|excl)", name, re.I):
        return Verdict.UNCLEAR if _SURELY_SUMMARY.search(name) else Verdict.YES
    if _INSTITUTION.match(name):
        return Verdict.YES
    is_sure = _SURELY_SUMMARY.search(name) or re.search(rf"\b(?:{_AVERAGE})\b", name, re.I)
    has_name = re.search(r" [A-Z0-9]", _SUMMARY_WORD.sub("", name))  # Max Planck, Reference 2
    return Verdict.UNCLEAR if has_name and not is_sure else Verdict.NO


@lru_cache(maxsize=4096)
def lets_count(remark: str) -> Verdict:
    """
    >>> [lets_count(each).name for each in ("Not used for the KCRV", "Pilot", "Outlier")]
    ['NO', 'YES', 'UNCLEAR']
    """
    text = " ".join(remark[:1000].replace("_", " ").replace("\n", "; ").split())
    if _NOBODY.search(text):
        others = (each for each in re.split(r"[;.,]", text) if not _NOBODY.search(each))
        return Verdict.UNCLEAR if any(map(_LEFT_OUT.search, others)) else Verdict.YES
    if found := _LEFT_OUT.search(text):
        before, after = re.split(r"[;.,:(]", text[: found.start()])[-1], text[found.end() :]
        part = _A_PART_AS_SUBJECT.search(before)
        if part and not speaks_of_reference(text):
            return lets_count(text[: found.start() - len(part[0])] + after)
        return Verdict.NO if _is_plain(text, found) else Verdict.UNCLEAR
    is_doubtful = _DOUBT.search(
        text if re.search(rf"\b{_NOT}\b", text) else _STILL_IN.sub("", text)
    )
    return Verdict.UNCLEAR if is_doubtful else Verdict.YES


def _is_plain(remark: str, left_out: re.Match[str]) -> bool:
    """Whether all of it is: a label, the result, that it is left out, of what, and a reason."""
    opening, _, subject = re.sub(r"[;.,(]", ":", remark[: left_out.start()]).rpartition(":")
    ending = _OF_WHAT_AND_WHY.fullmatch(remark[left_out.end() :])
    if not ending or not _THE_RESULT.fullmatch(subject) or _OF_A_PART.search(opening):
        return False
    return not _HEDGED.search(f"{opening} {subject} {ending['reason'] or ''}")


def is_undone(remark: str) -> bool:
    return bool(re.search(rf"(?i)\b(?:{_UNDONE})", remark[:1000]))


def may_bear_on_counting(note: str) -> bool:
    is_about_it = speaks_of_reference(note) or tells_of_withdrawal(note)
    return is_about_it or lets_count(note) is not Verdict.YES or any(footnotes(note))


def is_harmless(footnote: str) -> bool:
    """A footnote on a result is so often about its counting that an unknown one is asked about."""
    is_negated = re.search(rf"\b{_NOT}\b", footnote[:1000], re.IGNORECASE)
    return speaks_of_counting(footnote) or bool(_USUAL.search(footnote[:1000]) and not is_negated)


def speaks_of_counting(note: str) -> bool:
    """Even "used for the KCRV" implies that something else is not."""
    return bool(_STILL_IN.search(note[:1000]))


def tells_of_exclusion(note: str) -> bool:
    """Whether a note that belongs to no one row says that some result does not count."""
    text = note[:1000]
    about_results = _ABOUT_COUNTING.search(text) or not _OF_A_PART.search(text)
    selects = re.search(_REFERENCE, text, re.IGNORECASE) and _SELECTING.search(text)
    return bool((_LEFT_OUT.search(text) or selects) and about_results and not _NOBODY.search(text))


def speaks_of_reference(note: str) -> bool:
    return bool(re.search(_REFERENCE, note[:1000], re.IGNORECASE))


def lists_those_that_count(sentence: str, labels: Sequence[str]) -> bool:
    """As "The KCRV is the weighted mean of PTB, NPL and LNE" does. `labels` are those in it."""
    label = "|".join(map(re.escape, sorted(labels, key=len, reverse=True)))
    several = rf"(?<!\w)(?:{label})(?:(?:,| and|, and| &) (?:{label}))+"
    text = re.sub(several, "@", sentence[:1000])
    is_negated = re.search(rf"\b(?:{_NOT}|all)\b", text, re.IGNORECASE)
    return len(labels) > 1 and bool(_MAKES_REFERENCE.search(text)) and not is_negated


def tells_of_withdrawal(note: str) -> bool:
    """Or asks for one. Such words are about a result only if the note names a laboratory."""
    text = note[:1000]
    is_denied = re.search(rf"(?i)\b{_NOT} (?:\w+ ){{0,2}}to\b", text)
    asks = _TO_LEAVE_OUT.search(text) and not (is_denied or _OF_A_PART.search(text))
    return bool(_WITHDRAWN.search(text) or asks)


def singles_out(sentence: str, label: str) -> bool:
    """Whether it speaks of this laboratory, and does not only mention it, as a title may."""
    name = re.escape(label)
    before = r"(?i:\b(?:of|for|except|but|from|für|von|außer|pour|sauf|para|excepto)) (?:the )?"
    after = (
        r"(?:['’]s\b|:| (?:is|has|gave|gives|used|uses|reported|reports|quoted|quotes|states?d?)\b)"
    )
    return bool(re.search(rf"{before}{name}(?![\w-])|(?<!\w){name}{after}", sentence))


def heads_exclusions(line: str) -> bool:
    """Whether the line would stand above results that do not count, and names none of them."""
    text = re.sub(rf"(?i)^table \d+\W+|\b(?:{_REFERENCE})\b", "", line[:300])
    is_heading = len(text.split()) <= 10 and not re.search(r"\d|\b[A-Z]{3}|: \w|\.$", text)
    return is_heading and bool(_LEFT_OUT.search(line[:300]) or _DOUBT.search(text))


def heads_the_rest(line: str) -> bool:
    """Below the results that are said to count, such a heading is of those that may not."""
    words = r"others?|further|additional|remaining|rest|supplementary|second\w*|alternative"
    return len(line.split()) <= 10 and bool(re.search(rf"(?i)\b(?:{words})\b", line[:300]))


def names(text: str, label: str) -> bool:
    return bool(re.search(rf"(?<!\w){re.escape(label)}(?!\w)", text))
