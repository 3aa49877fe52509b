"""The outcome in sentences: the reference value, each check, and who is discrepant."""

from collections.abc import Iterator, Mapping, Sequence

from kcrv.model.prose import Text, joined, listed, rich
from kcrv.model.result import Consistency, MeasurandResult, Reference, Result, label_of
from kcrv.reports import rounding
from kcrv.reports.notation import Scale
from kcrv.reports.rounding import unbroken
from kcrv.statistics.weighted_mean import SIGNIFICANCE


def amount(size: float | None, scale: Scale) -> str:
    return unbroken(scale.amount(scale.uncertainty(size)))


def reference_in_words(reference: Reference, scale: Scale) -> str:
    if reference.ellipse:
        return (
            f"{unbroken(scale.complex(reference))}, with standard uncertainties of"
            f" {amount(reference.u, scale)} in its real part and {amount(reference.u_imag, scale)}"
            " in its imaginary part"
        )
    value = unbroken(scale.stated(reference.exact_value, reference.u or reference.U))
    if reference.u is None:
        return f"{value}, with an expanded uncertainty of {amount(reference.U, scale)}"
    return f"{value}, with a standard uncertainty of {amount(reference.u, scale)}"


def probability(figure: str) -> Text:
    return rich("$p$\u00a0{p}", p=unbroken(figure if figure[0] == "<" else f"= {figure}"))


def _figures(check: Consistency) -> Text:
    return rich(
        "$χ^2$\u00a0=\u00a0{chi2} for $ν$\u00a0=\u00a0{dof}, {p}, and a Birge ratio of {birge}",
        chi2=unbroken(rounding.statistic(check.chi2)),
        dof=check.dof,
        p=probability(rounding.probability(check.p)),
        birge=unbroken(rounding.fixed(check.birge_ratio, 2)),
    )


def _verdict(passes: bool, name: str) -> str:
    return f"{'pass' if passes else 'fail'} the {name}"


def _subject(measurand: MeasurandResult) -> str:
    if measurand.link:
        return "The linking laboratories"
    return (
        "The included results"
        if any(not r.included for r in measurand.unilateral)
        else "The results"
    )


def _check(measurand: MeasurandResult) -> Consistency | None:
    return measurand.link.consistency if measurand.link else measurand.consistency


def _sampled(name: str, test: Mapping[str, float]) -> Text:
    return rich(
        "{verdict} of the {name} statistic, which is {statistic} with {p}",
        verdict=_verdict(test["p"] >= SIGNIFICANCE, "test"),
        name=name,
        statistic=unbroken(rounding.statistic(test["statistic"])),
        p=probability(rounding.sampled_p(test)),
    )


def in_brief(measurand: MeasurandResult) -> Text:
    check, details = _check(measurand), measurand.details
    if "pairs" in details:
        return rich(
            "{who} {a}. They {b}.",
            who=_subject(measurand),
            a=_sampled("classical", details["classical"]),
            b=_sampled("pair", details["pairs"]),
        )
    if check is None:
        return ""
    return rich(
        "{who} {verdict}{without} ({p}).",
        who=_subject(measurand),
        verdict=_verdict(check.consistent, "consistency check"),
        without=" without the dark uncertainty" * (measurand.tau is not None),
        p=probability(rounding.probability(check.p)),
    )


def in_full(measurand: MeasurandResult) -> Text:
    return joined(_in_full(measurand))


def _in_full(measurand: MeasurandResult) -> Iterator[Text]:
    check, link, other = _check(measurand), measurand.link, measurand.consistency
    if "pairs" in measurand.details:
        yield in_brief(measurand)
        if other:
            yield rich("For comparison, the conventional check has {f}.", f=_figures(other))
        return
    if check:
        yield rich(
            "{who} {verdict}{without}, with {figures}.",
            who=_subject(measurand),
            verdict=_verdict(check.consistent, "consistency check"),
            without=" when no dark uncertainty is added" * (measurand.tau is not None),
            figures=_figures(check),
        )
    elif link and len(link.linking_labs) == 1:
        yield "With one linking laboratory, the consistency of the link cannot be checked."
    else:
        yield "No check of consistency was made."
    yield inflation(measurand)
    if measurand.is_fitted:
        gamma = rounding.fixed(measurand.details["gamma"], 2)
        yield rich("The largest weighted residual is $Γ$\u00a0=\u00a0{gamma}.", gamma=gamma)
    if link and check and not check.consistent:
        yield "They disagree about the link, so the linked degrees of equivalence are not reliable."
    if link and other:
        verdict = _verdict(other.consistent, "check of that comparison")
        yield rich("The CIPM results {verdict}, with {f}.", verdict=verdict, f=_figures(other))


def inflation(measurand: MeasurandResult) -> Text:
    if not (found := measurand.details.get("inflation")):
        return ""
    text = "Every uncertainty is then multiplied by {by}"
    if found["chi2"] is None:
        return rich(f"{text}.", by=f"{found['factor']:.3g}")
    chi2 = rounding.statistic(found["chi2"])
    return rich(
        f"{text}, which makes $χ^2$\u00a0=\u00a0{{chi2}}.", by=f"{found['factor']:.3g}", chi2=chi2
    )


def passes(measurand: MeasurandResult) -> bool | None:
    if "pairs" in measurand.details:
        return bool(measurand.details["pairs"]["p"] >= SIGNIFICANCE)
    return check.consistent if (check := _check(measurand)) else None


def of_many(result: Result) -> Text:
    checked = [each for each in result.measurands if passes(each) is not None]
    if not checked:
        return ""
    first, failed = checked[0], [each.name for each in checked if not passes(each)]
    name = "test of the pair statistic" if "pairs" in first.details else "consistency check"
    name += " without the dark uncertainty" * all(each.tau is not None for each in checked)
    has_excluded = any(not row.included for each in checked for row in each.unilateral)
    who = "The linking laboratories" if first.link else f"The {'included ' * has_excluded}results"
    text = f"{who} pass the {name} for all {len(checked)} measurands."
    if failed:
        which = f": {listed(failed)}" if len(failed) <= 6 else ""
        text = f"{who} fail the {name} for {len(failed)} of the {len(checked)} measurands{which}."
    if pooled := result.pooled:
        test = {"statistic": pooled.statistic, "p": pooled.p, "p_error": pooled.p_error}
        return rich("{text} Together they {b}.", text=text, b=_sampled("pooled", test))
    return text


def expired(measurands: Sequence[MeasurandResult], most: int = 40) -> str:
    labels = dict.fromkeys(label_of(row) for m in measurands for row in m.unilateral if row.expired)
    if len(labels) > 1:
        return f"The results of {listed(labels, most)} have expired, and get no verdict."
    return f"The result of {listed(labels)} has expired, and gets no verdict." if labels else ""


def _none_discrepant(measurands: Sequence[MeasurandResult]) -> str:
    return "No current result is discrepant." if expired(measurands) else "No result is discrepant."


def discrepant(measurand: MeasurandResult, most: int = 40) -> str:
    apart = [label_of(row) for row in measurand.unilateral if row.fails]
    if not apart:
        return _none_discrepant([measurand])
    if len(apart) == 1:
        return f"The result of {apart[0]} is discrepant."
    return f"The results of {listed(apart, most)} are discrepant."


def remaining(measurands: Sequence[MeasurandResult]) -> str:
    """A participant may well take "discrepant" for "excluded"."""
    has_any = any(row.fails and row.included for m in measurands for row in m.unilateral)
    return "Being discrepant does not exclude a result from the reference value." * has_any


def _among(names: list[str], measurands: Sequence[MeasurandResult], lab: str) -> str:
    measured = (m.name for m in measurands if lab in map(label_of, m.unilateral))
    others = [name for name in measured if name not in names]
    if len(names) <= max(5, 2 * len(others)):
        return listed(names)
    return "all its measurands" + (f" except {listed(others)}" if others else "")


def discrepant_among(measurands: Sequence[MeasurandResult], most: int) -> str:
    """With the measurands, if there are at most so many."""
    where: dict[str, list[str]] = {}
    for each in measurands:
        for row in (row for row in each.unilateral if row.fails):
            where.setdefault(label_of(row), []).append(each.name)
    count = sum(map(len, where.values()))
    total = sum(not row.expired for each in measurands for row in each.unilateral)
    if not count:
        return _none_discrepant(measurands)
    whose = "from " + listed(where, max(10, most))
    if count <= most:
        whose = "namely " + "; ".join(
            f"{lab} at {_among(own, measurands, lab)}" for lab, own in where.items()
        )
    verb = "is" if count == 1 else "are"
    return f"Of the {total} degrees of equivalence, {count} {verb} discrepant, {whose}."
