"""Empty frames in the charts' places, so that the pages can be laid out while the charts are drawn."""

from collections.abc import Callable

from validator.report.charts import draw, size_of
from validator.report.view import View

ADDRESS = "data:,chart."  # and then its name
_FRAME = (
    '<svg xmlns="http://www.w3.org/2000/svg" width="{0:g}pt" height="{1:g}pt" viewBox="0 0 {0:g} {1:g}">'
    '<image width="{0:g}" height="{1:g}" href="{2}"/></svg>'
)


class Frames:
    def __init__(self, view: View) -> None:
        self._view = view
        self._drawn: dict[str, bytes] = {}
        self.by_name: dict[str, bytes] = {}
        self.await_others: Callable[[], dict[str, bytes]] = dict  # charts that another process draws

    def frame(self, name: str) -> bytes | None:
        if name not in self.by_name and (size := size_of(name, self._view)):
            self.by_name[name] = _FRAME.format(*size, ADDRESS + name).encode()
        return self.by_name.get(name)

    def chart(self, name: str) -> bytes:
        self._drawn = self._drawn or self.await_others()
        if name not in self._drawn:
            self._drawn[name] = draw(name, self._view) or b""
        return self._drawn[name]
