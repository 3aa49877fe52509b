"""The matrix of equivalence at a glance."""

import numpy as np

from kcrv.model.prose import rich
from kcrv.model.result import MeasurandResult
from kcrv.reports.bilateral import leaves_out_zero, pairs_by_label
from kcrv.reports.drawing import style

# Of laboratories. With more, the cells are too small to point at.
_MOST_TOLD = 40


def bilateral(measurand: MeasurandResult, canvas: style.Canvas) -> None:
    labels, pairs = pairs_by_label(measurand)
    n, place = len(labels), {label: i for i, label in enumerate(labels)}
    en, apart = np.full((n, n), np.nan), np.zeros((n, n), dtype=bool)
    for (a, b), (sign, row) in pairs.items():
        en[place[a], place[b]] = np.nan if row.En is None else sign * row.En
        apart[place[a], place[b]] = leaves_out_zero(row)

    shown = list(map(style.short, labels))
    side = min(style.width_for(n + 14), 2.2 + 0.055 * max(map(len, shown)) + 0.22 * n)
    canvas.set_size_inches(side, side - 0.7)
    axes = canvas.subplots()
    image = axes.imshow(en, cmap="RdBu_r", vmin=-2, vmax=2, interpolation="none", aspect="auto")
    rows, columns = np.nonzero(apart)
    size = 5 if n <= 30 else 2.5
    axes.plot(columns, rows, "o", color="black", mec="white", mew=0.3, markersize=size)
    for (a, b), (sign, row) in pairs.items() if n <= _MOST_TOLD else ():
        ratio = "none" if row.En is None else f"{sign * row.En:.2f}".replace("-", "−")
        style.tell_of_point(axes, place[b], place[a], f"{a} minus {b}: D/U = {ratio}")
    axes.set_xticks(range(n), shown, rotation=90, size=style.label_size(n))
    axes.set_yticks(range(n), shown, size=style.label_size(n))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    bar = canvas.colorbar(image, extend="both", ticks=range(-2, 3), shrink=0.8, aspect=30)
    style.name_axis(bar.set_label, rich("$D_ij$ / $U_ij$"))
