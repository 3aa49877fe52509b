"""Methods and their options by name, for people who have never seen a flag."""

from collections.abc import Mapping
from typing import Any

from kcrv.methods import METHODS
from kcrv.reports.content.wording import capitalised

LABELS = {
    "exclude": "Excluded from the reference value",
    "reasons": "Reasons for the exclusions",
    "pilot": "Pilot that read the others' artefacts",
    "bilateral": "Degrees of equivalence between laboratories",
    "cmc": "CMC claims",
    "transfer_check": "Check the stability of the transfer standard",
    "transfer_limit": "Limit of that check",
    "k": "Coverage factor",
    "trials": "Monte Carlo trials",
    "seed": "Seed of the random numbers",
    "coverage": "Coverage probability",
    "use_dof": "Use the degrees of freedom",
    "samples": "Distributions given as samples",
    "quantiles": "Distributions given as quantiles",
    "estimator": "Estimator",
    "interval": "Coverage interval",
    "correlation": "Correlations",
    "invariants": "What is compared",
    "within_lab_correlation": "Correlation within a laboratory",
    "cutoff": "Agreed cut-off",
    "drift": "Drift",
    "linking_results": "Which of several CIPM results link",
    "value": "Reference value",
    "u": "Standard uncertainty of the reference value",
    "lab": "Reference laboratory",
    "uncertainty": "Uncertainty of the reference value",
    "degrees": "Its uncertainty in the degrees of equivalence",
    "inflate": "Inflation of the uncertainties",
    "spread": "Measure of the spread",
    "degree": "Degree of the polynomial",
    "covariance": "A mixture's covariance with the fit",
    "alpha": "Power α",
    "doe": "Degrees of equivalence",
    "dark_uncertainty": "Dark uncertainty in the degrees of equivalence",
    "bootstrap": "Bootstrap",
    "weights": "Weights",
    "mu_location": "Centre of the prior of μ",
    "mu_scale": "Scale of the prior of μ",
    "mu_dof": "Degrees of freedom of the prior of μ",
    "tau_scale": "Scale of the prior of τ",
    "sigma_scale": "Scale of the prior of σ",
    "alpha_sd": "Standard deviation of the prior of α",
    "eta_shape": "Shape of the prior of η",
    "eta_rate": "Rate of the prior of η",
    "homogeneity": "Level of the test of homogeneity",
    "normality": "Level of the test of normality",
    "symmetry": "Level of the test of symmetry",
    "linking": "Linking laboratories",
    "invariant": "Linking invariant",
    "first_stage": "Regional results",
}
_CHOICES = {
    "mra": "from the reference value",
    "leave-one-out": "from the reference value of the others",
    "auto": "as the results require",
    "scatter": "from the scatter",
    "propagated": "from the stated uncertainties",
    "same": "the same",
    "birge": "by the Birge ratio",
    "mad": "median absolute deviation",
    "niqr": "interquartile range",
    "recognise": "included",
    "ignore": "left out",
    "knapp-hartung": "by Knapp and Hartung",
    "as-given": "one for each laboratory, as given",
    "laboratory-effects": "fitted as laboratory effects",
    "given-reference": "each less its own reference value",
    "uncertainty": "by the uncertainties",
    "cutoff": "by the uncertainties, with the cut-off",
    "weighted-mean": "weighted mean",
}


def method_title(name: str) -> str:
    """
    >>> method_title("weighted-mean-cutoff")
    'Weighted mean with cut-off'
    """
    title = METHODS[name].description.title.removeprefix("the ") if name in METHODS else name
    return capitalised(title)


def value_in_words(value: Any) -> str:
    """An empty key stands for all.

    >>> value_in_words({"": 0.5}), value_in_words({"PTB": 0.5, "NPL": 0.0})
    ('0.5', 'PTB: 0.5, NPL: 0')
    """
    match value:
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.15g}"
        case Mapping():
            parts = (filter(None, (str(k), value_in_words(each))) for k, each in value.items())
            return ", ".join(map(": ".join, parts))
        case list() | tuple():
            return ", ".join(map(value_in_words, value))
    return _CHOICES.get(str(value), str(value))


def chosen_options(method: str, options: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Those that differ from their defaults, each with its label."""
    model = METHODS[method].options
    given = model.model_validate({k: v for k, v in options.items() if k in model.model_fields})
    found = given.model_dump(mode="json", exclude_defaults=True)
    return [(LABELS[name], value_in_words(value)) for name, value in found.items()]


def method_in_words(method: str, options: Mapping[str, Any]) -> str:
    """
    >>> method_in_words("procedure-a", {"k": 3, "bilateral": True})
    'the weighted mean (Procedure A), with these settings. Coverage factor: 3'
    """
    chosen = "; ".join(f"{label}: {value}" for label, value in chosen_options(method, options))
    return METHODS[method].description.title + f", with these settings. {chosen}" * bool(chosen)
