"""The result document's names in words. A star marks a quantity in the unit of the measurand."""

import re

from kcrv.reports.notation import Scale
from kcrv.reports.rounding import unit_in_print

_WORDS = {
    "lab": "Laboratory",
    "other": "Other laboratory",
    "include": "Included",
    "value": "Value*",
    "x": "Value*",
    **dict.fromkeys(("value_digits", "x_digits"), "Value with all its digits*"),
    "interval_digits": "Ends of the interval with all their digits*",
    "u": "Standard uncertainty*",
    "U": "Expanded uncertainty*",
    "u_x": "Standard uncertainty of the value*",
    "u_lab": "Laboratory's own standard uncertainty*",
    "u_transfer": "Transfer uncertainty*",
    "u_shared": "Shared part of the standard uncertainty*",
    "u_b": "Type B standard uncertainty*",
    "u_reference": "Standard uncertainty of the reference value*",
    "residual": "Residual*",
    "u_residual": "Standard uncertainty of the residual*",
    "u_origin": "Standard uncertainty of the effects' origin*",
    "y": "Regional value*",
    "u_y": "Standard uncertainty of the regional value*",
    "cipm_figures": "CIPM",
    "u_adjusted": "Uncertainty after the cut-off*",
    "u_for_weight": "Uncertainty for the weight*",
    "u_rel": "Relative standard uncertainty",
    "u_rel_repro": "Pilot's relative reproducibility",
    "u_rel_add": "Further relative uncertainty of the transfer",
    "u_rel_scale": "Relative uncertainty of the scale",
    "u_rel_round": "Relative uncertainty of a round",
    "d": "Degree of equivalence D*",
    "low": "Lower end of the interval*",
    "high": "Upper end of the interval*",
    "En": "Ratio D/U",
    "reason": "Reason for the exclusion",
    "tau": "Dark uncertainty*",
    "cutoff": "Cut-off*",
    "chi2": "Chi-squared",
    "dof": "Degrees of freedom",
    "p": "Probability p",
    "p_error": "Monte Carlo standard error of p",
    "check_of": "That check is of",
    "birge_ratio": "Birge ratio",
    "rho": "Correlation of the total uncertainties",
    "h": "Linking invariant*",
    "delta": "Relative difference from the pilot",
    "u_delta": "Standard uncertainty of the difference",
    "mean": "Mean reading",
    "pilot_rounds": "Pilot's rounds",
    "pilot_mean": "Pilot's mean reading",
    "pilot_u_rel": "Pilot's relative standard uncertainty",
    "drift_per_year": "Drift in a year*",
    "u_drift": "Standard uncertainty of the drift*",
    "standard_errors": "Monte Carlo standard errors",
    "procedure_a": "Procedure A",
    "k": "Coverage factor",
    "r_hat": "Potential scale reduction",
    "ess": "Effective sample size",
    "ess_tau": "Effective sample size of the dark uncertainty",
    "cmc": "CMC",
    "cmc_id": "Identifier",
    "U_min": "Smallest supported uncertainty (k = 2)*",
    "U_claimed": "Claimed uncertainty (k = 2)*",
    "U_claimed_to": "Its larger end (k = 2)*",
    "cipm": "CIPM",
    "cipm_method": "Method of the CIPM comparison",
    "cipm_k": "Coverage factor of the CIPM comparison",
    "linking_labs": "Linking laboratories",
    "labs": "Laboratories",
    **dict.fromkeys(("value_imag", "x_imag"), "Imaginary part*"),
    **dict.fromkeys(("u_imag", "u_x_imag"), "Standard uncertainty of the imaginary part*"),
    **dict.fromkeys(("r", "r_x"), "Correlation of the real and the imaginary part"),
    "d_real": "Real part of the difference*",
    "d_imag": "Imaginary part of the difference*",
    "variance_real": "Variance of the real part",
    "variance_imag": "Variance of the imaginary part",
    "major": "Major semi-axis*",
    "minor": "Minor semi-axis*",
    "angle": "Angle to the real axis, in degrees",
    "u_response": "Standard uncertainty of the response",
    "x_ref": "Reference value*",
    "u_ref": "Standard uncertainty of the reference value*",
    "coefficients": "Coefficient",
    "u_coefficients": "Standard uncertainty of the coefficient",
    "gamma": "Largest weighted residual",
    **{f"b{j}": f"b{j}" for j in range(4)},
    "s": "Spread s*",
    "S": "Spread S*",
}
_OF_A_DEGREE = {"u": "Standard uncertainty of D*", "U": "Expanded uncertainty U*"}
_COVERED = {
    "reference": "the reference value",
    "unilateral": "the degrees of equivalence",
    "bilateral": "the bilateral degrees of equivalence",
}
_SHEETS = {"standard_errors.unilateral": "Monte Carlo errors"}
_IN_A_TABLE = {
    "reference": {"value": "Reference value*"},
    "adjusted": {"u": "Laboratory's own standard uncertainty*"},
    "details": {"name": "Quantity", "value": "Value"},
    **dict.fromkeys(("unilateral", "bilateral", "link", "cipm"), _OF_A_DEGREE),
}


def _words(table: str, name: str) -> str:
    words = _IN_A_TABLE.get(table, {}).get(name) or _WORDS.get(name)
    return words or name.replace("_", " ").capitalize()


def has_unit(table: str, name: str) -> bool:
    return _words(table, name.rpartition(".")[2]).endswith("*")


def header(table: str, name: str, unit: str = "") -> str:
    """
    >>> header("unilateral", "u", "kBq"), header("", "link.consistency.p", "kBq")
    ('Standard uncertainty of D / kBq', 'Link: Consistency: Probability p')
    """
    if found := re.fullmatch(r"coverage\.(\w+)\.(k|probability)", name):
        return f"Coverage {'factor' if found[2] == 'k' else 'probability'} of {_COVERED[found[1]]}"
    words = ": ".join(_words(table, part).rstrip("*") for part in name.split("."))
    return str(Scale(unit_in_print(unit) * has_unit(table, name)).header(words))


def sheet_title(table: str) -> str:
    """A spreadsheet allows 31 characters, and no colon."""
    return _SHEETS.get(table) or header("", table)[:28].replace(":", "")
