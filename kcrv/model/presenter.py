"""How a comparison or a result shows itself, though the reports that do it stand far above it."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Presenter(Protocol):
    def as_html(self, shown: Any, /) -> str: ...

    def as_text(self, shown: Any, doe_unit: str = "", /) -> str: ...

    def as_frame(self, result: Any, table: str, /) -> Any: ...

    def as_plot(
        self, result: Any, figure: str, measurand: str | None, doe_unit: str, table: Any, /
    ) -> "Figure": ...


#: The package `kcrv` sets it. The reports are slow to import, so they load on the first call.
load: Callable[[], Presenter]
