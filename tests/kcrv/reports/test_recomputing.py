"""A reader computes the figures of correlated results again, from only what the report prints.

The formulas for a total uncertainty and for a covariance are read from the report and worked out
as they stand there. The others are written here, and the report must have them.
"""

import math
import re

import numpy as np
import pytest

import kcrv
from tests.support.printed import method_of, sections_of, table_of, text_of

TABLE = b"""lab,value,u,u_transfer,date,include
A,10.03,0.31,0.42,2020-01-01,yes
B,11.37,0.44,0.35,2020-09-01,yes
C,9.21,0.52,0.27,2021-02-01,yes
D,10.66,0.29,0.51,2021-11-01,yes
E,12.14,0.61,0.33,2022-03-01,no"""
MATRIX = np.eye(5)
MATRIX[0, 1] = MATRIX[1, 0] = 0.8
MATRIX[2, 4] = MATRIX[4, 2] = -0.45
CORRELATIONS = {"mapping": {"A,B": 0.8, "E,C": -0.45}, "matrix": MATRIX.tolist()}
GENERALISED = r"\chi^2 = \sum_{i,j} P_{ij}\,(x_i - x_\mathrm{w})(x_j - x_\mathrm{w})"
NUMBER = r"(-?\d+(?:\.\d+)?)"


def assert_printed(figure, computed):
    """As near as its last digit allows."""
    decimals = len(figure.partition(".")[2])
    assert abs(float(figure) - computed) <= 0.5001 * 10**-decimals


def product(latex, symbols):
    return math.prod(symbols[factor] for factor in latex.split(r"\,"))


class Reader:
    def __init__(self, comparison, result):
        self.sections = sections_of(comparison, result)
        self.method, self.text = text_of(method_of(self.sections)), text_of(self.sections)
        self.rows = table_of(self.sections, "as submitted")
        self.labs = [row["Laboratory"] for row in self.rows]
        self.k = self.number("for k = ") if "for k = " in self.method else None

    def number(self, before):
        return float(re.search(before + NUMBER, self.method)[1])

    def column(self, header):
        return np.array([float(row[header]) for row in self.rows])

    def formula(self, left):
        """Its right side."""
        return re.search(re.escape(left) + r" = (.*?)(?:, \\qquad|$)", self.method, re.M)[1]

    def covariance(self):
        symbols = {r"u_{\mathrm{lab},i}": self.column("u(x_i)")}
        symbols[r"u_{\mathrm{T},i}"] = self.column("u_T")
        terms = self.formula("u_i^2").split(" + ")
        symbols["u_i"] = np.sqrt(sum(symbols[term.removesuffix("^2")] ** 2 for term in terms))
        pairs = {name: size[:, None] for name, size in symbols.items()}
        pairs |= {re.sub(r"i(?=}?$)", "j", name): size for name, size in symbols.items()}
        v = product(self.formula("V_{ij}"), pairs | {"r_{ij}": self.correlations()})
        np.fill_diagonal(v, symbols[self.formula("V_{ii}").removesuffix("^2")] ** 2)
        return v

    def correlations(self):
        labs = np.array(self.labs)
        r = np.zeros((len(labs), len(labs)))
        if "Two results of one laboratory" in self.method:
            r[labs[:, None] == labs] = self.number("one laboratory have the correlation ")
        labels = [row["Laboratory"] for row in table_of(self.sections, "degrees of equivalence D")]
        for row in table_of(self.sections, "The stated correlations"):
            i, j = labels.index(row["Result i"]), labels.index(row["Result j"])
            r[i, j] = r[j, i] = float(row["r_ij"])
        return r

    def precision(self, v):
        inside = np.ix_(self.included(), self.included())
        p = np.zeros_like(v)
        p[inside] = np.linalg.inv(v[inside])
        return p

    def included(self):
        return np.array([row["Remark"] != "excluded" for row in self.rows])

    def check_chi2(self, chi2):
        assert_printed(re.search(f"χ² = {NUMBER} for", self.text)[1], chi2)

    def check_reference(self, value, variance):
        (row,) = table_of(self.sections, "The reference value, with")
        assert_printed(row["x_ref"], value)
        assert_printed(row["u(x_ref)"], math.sqrt(variance))

    def check_degrees(self, d, covariance):
        rows = table_of(self.sections, "degrees of equivalence D")
        for row, own, variance in zip(rows, d, covariance.diagonal(), strict=True):
            assert_printed(row["D_i"], own)
            assert_printed(row["U_i"], self.k * math.sqrt(variance))
        self.check_pairs(d, covariance)

    def check_pairs(self, d, c):
        lines = [list(row.values())[1:] for row in table_of(self.sections, "Matrix of equiv")]
        for i, j in zip(*np.triu_indices(len(d), 1), strict=True):
            assert_printed(lines[2 * i][j], d[i] - d[j])
            assert_printed(lines[2 * i + 1][j], self.k * math.sqrt(c[i, i] + c[j, j] - 2 * c[i, j]))

    def check_generalised_chi2(self):
        assert GENERALISED in self.method
        x, p = self.column("x_i"), self.precision(self.covariance())
        d = x - (p @ x).sum() / p.sum()
        self.check_chi2(d @ p @ d)


def reader_of(source, method, **options):
    comparison = kcrv.read(source)
    return Reader(comparison, kcrv.evaluate(comparison, method, **options))


either_form = pytest.mark.parametrize("correlation", CORRELATIONS.values(), ids=CORRELATIONS)


def check_least_squares(reader, design, factor=1):
    assert r"R = I - A V_\beta A^\mathrm{T} P" in reader.method
    x, v = reader.column("x_i"), factor**2 * reader.covariance()
    p = reader.precision(v)
    v_beta = np.linalg.inv(design.T @ p @ design)
    r = np.eye(len(x)) - design @ v_beta @ design.T @ p
    reader.check_reference((v_beta @ design.T @ p @ x)[0], v_beta[0, 0])
    reader.check_chi2(factor**2 * (r @ x) @ p @ (r @ x))
    reader.check_degrees(r @ x, r @ v @ r.T)


@either_form
def test_least_squares(correlation):
    reader = reader_of(TABLE, "least-squares", correlation=correlation, k=2.5)
    check_least_squares(reader, np.ones((5, 1)))


def test_least_squares_with_repeats_a_drift_and_inflation():
    source = TABLE + b"\nA,10.92,0.31,0.42,2022-06-01,yes"
    options = {"within_lab_correlation": 0.9, "drift": "linear", "inflate": 1.5}
    reader = reader_of(source, "least-squares", correlation={"A,B": 0.6}, **options)
    days = np.array([row["Date"] for row in reader.rows], "datetime64[D]").astype(float)
    years = (days - days[reader.included()].mean()) / reader.number("years of ")
    design = np.column_stack([np.ones(6), years])
    check_least_squares(reader, design, reader.number("first multiplied by "))


@either_form
def test_the_extended_chi2(correlation):
    reader = reader_of(TABLE, "extended-chi2", correlation=correlation, trials=1000)
    reader.check_generalised_chi2()
    x, v, inside = reader.column("x_i"), reader.covariance(), reader.included()
    assert "mean with the weights 1/u_i²" in reader.method
    w = inside / v.diagonal() / (inside / v.diagonal()).sum()
    r = np.eye(5) - w
    reader.check_reference(w @ x, w @ v @ w)
    reader.check_degrees(r @ x, r @ v @ r.T)

    assert r"\frac{(x_i - x_j)^2}{u_i^2 + u_j^2 - 2V_{ij}}" in reader.method
    for i, row in enumerate(table_of(reader.sections, "pair statistic against")):
        others = [j for j in np.flatnonzero(inside) if j != i]
        terms = [(x[i] - x[j]) ** 2 / (v[i, i] + v[j, j] - 2 * v[i, j]) for j in others]
        assert_printed(row["χ_i²"], np.mean(terms))


@either_form
def test_procedure_b(correlation):
    comparison = kcrv.read(TABLE)
    result = kcrv.evaluate(comparison, "procedure-b", correlation=correlation, trials=1000)
    reader = Reader(comparison, result)
    reader.check_generalised_chi2()
    reader.k = 1.959964  # for a Gaussian and 95 %
    assert "95 % coverage interval of z_ir - z_jr" in reader.method
    reader.check_pairs(reader.column("x_i"), reader.covariance())


CIPM = b"""lab,value,u,u_transfer
A,5.031,0.112,0.251
B,5.417,0.324,0.153
C,4.862,0.273,0.204
K,5.236,0.415,0.126"""
REGIONAL = b"""lab,value,u,u_transfer
A,7.11,0.21,0.32
B,7.93,0.35,0.24
C,6.52,0.28,0.11
R,8.04,0.47,0.26"""


def link_covariance(reader, cipm):
    """Of the CIPM results, and then the regional ones."""
    assert reader.formula("u^2") == r"u_\mathrm{lab}^2 + u_\mathrm{T}^2"
    u_x = np.array([float(row["u(x_i)"]) for row in cipm])
    u_y = np.hypot(reader.column("u(y_i)"), reader.column("u_T"))
    v = np.diag([*u_x**2, *u_y**2])
    factor, above, below = re.fullmatch(
        r"(.*)\\,\\frac\{(.*\))\}\{(.*)\}", reader.formula(r"\rho_i")
    ).groups()
    for row in table_of(reader.sections, "The stated correlation"):
        i = [each["Laboratory"] for each in cipm].index(row["Laboratory"])
        j = reader.labs.index(row["Laboratory"])
        symbols = {
            "r_i": float(row["r_i"]),
            r"u_\mathrm{lab}(x_i)": float(cipm[i]["u_lab(x_i)"]),
            r"u_\mathrm{lab}(y_i)": reader.column("u(y_i)")[j],
            "u(x_i)": u_x[i],
            "u(y_i)": u_y[j],
        }
        rho = symbols[factor] * product(above, symbols) / product(below, symbols)
        v[i, 4 + j] = v[4 + j, i] = rho * u_x[i] * u_y[j]
    return v


@pytest.mark.parametrize("method", ["cox-shirono", "decker", "elster"])
@pytest.mark.parametrize(
    "options",
    [
        {"correlation": 0.8},
        {"correlation": {"A": 0.8, "B": 0.5, "C": 0.9}, "linking": ["A", "B"]},
        {"correlation": 0.8, "cipm_method": "weighted-mean-cutoff"},
    ],
    ids=["number", "mapping", "cut-off"],
)
def test_a_link(method, options):
    regional = kcrv.read(REGIONAL)
    reader = Reader(regional, kcrv.link(regional, kcrv.read(CIPM), method, **options))
    cipm = table_of(reader.sections, "The CIPM results")
    v = link_covariance(reader, cipm)
    values = np.array([*(float(row["x_i"]) for row in cipm), *reader.column("y_i")])
    # Each quantity is its coefficients on those values.
    x_ref = np.array([*(float(row["w_i"]) for row in cipm), 0, 0, 0, 0])
    stated = table_of(reader.sections, "The stated correlation")
    linking = [reader.labs.index(row["Laboratory"]) for row in stated if row["Links"] == "yes"]
    x, y = np.eye(8)[linking], np.eye(8)[4:][linking]
    if method == "cox-shirono":
        slope = np.diag(x @ v @ y.T) / np.diag(x @ v @ x.T)
        terms = x_ref - y + slope[:, None] * (x - x_ref)
        q = 1 / (np.diag(y @ v @ y.T) - slope * np.diag(x @ v @ y.T))
    elif method == "decker":
        terms = x - y
        q = 1 / np.diag(terms @ v @ terms.T)
    else:
        terms = x - y
        q = np.linalg.inv((terms - x_ref) @ v @ (terms - x_ref).T).sum(axis=0)
    h = q @ terms / q.sum()
    assert_printed(re.search(f"invariant h = {NUMBER}", reader.text)[1], h @ values)

    assert r"P_{il}\,(h_i - h_\mathrm{w})(h_l - h_\mathrm{w})" in reader.method
    p, own = np.linalg.inv(terms @ v @ terms.T), terms @ values
    apart = own - (p @ own).sum() / p.sum()
    reader.check_chi2(apart @ p @ apart)

    for row in table_of(reader.sections, "degrees of equivalence D"):
        d = np.eye(8)[4 + reader.labs.index(row["Laboratory"])] + h - x_ref
        assert_printed(row["D_j"], d @ values)
        assert_printed(row["U_j"], reader.k * math.sqrt(d @ v @ d))
    # That shorter formula would be wrong for C, which is correlated but does not link.
    assert ("u^2(D_j) = u^2(y_j)" in reader.method) == ("linking" not in options)


def stated_pairs(source, method, correlation):
    comparison = kcrv.read(source)
    result = kcrv.evaluate(comparison, method, correlation=correlation, trials=1000)
    rows = table_of(sections_of(comparison, result), "The stated correlations")
    return [tuple(row.values()) for row in rows]


def test_a_matrix_is_told_by_the_order_of_each_measurand():
    source = b"measurand,lab,value,u\nm,A,1,1\nm,B,2,1\nm,C,1,1\nn,C,1,1\nn,B,2,1\nn,A,1,1"
    found = stated_pairs(source, "least-squares", [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]])
    assert found == [("m", "A", "B", "0.5"), ("n", "C", "B", "0.5")]


def test_a_label_may_have_a_comma():
    source = b'lab,value,u\n"A, B",1,1\nC,2,1\nD,1,1'
    assert stated_pairs(source, "least-squares", {"A, B,C": 0.5}) == [("A, B", "C", "0.5")]


@pytest.mark.parametrize(
    ("method", "tied"),
    [("procedure-b", ["A (2021)"]), ("least-squares", ["A (2020)", "A (2021)"])],
)
def test_which_of_a_laboratorys_results_are_correlated(method, tied):
    source = b"lab,date,value,u,include\nA,2020,1,1,no\nA,2021,1,1,yes\nB,2021,2,1,yes"
    assert [pair[0] for pair in stated_pairs(source, method, {"A,B": 0.5})] == tied


def test_a_long_table_of_correlations_says_that_it_is_cut():
    source = "lab,value,u\n" + "\n".join(f"L{n},{n % 3},1" for n in range(64))
    comparison = kcrv.read(source.encode())
    options = {"correlation": 0.1 + 0.9 * np.eye(64), "bilateral": False}
    sections = sections_of(comparison, kcrv.evaluate(comparison, "least-squares", **options))
    assert len(table_of(sections, "These are the first 2000 lines")) == 2000
