"""The answer to a request."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING, Any

from altplan.rounds import Json

if TYPE_CHECKING:
    from altplan.present.pictures import Picture


class Result(Mapping[str, Any]):
    """Read it by key (`result["plan"]`) or by attribute (`result.plan`). A notebook shows its tables and plots."""

    def __init__(self, content: Json) -> None:
        self._content = content

    def to_dict(self) -> Json:
        """As the JSON of the API."""
        return deepcopy(self._content)

    def pictures(self) -> dict[str, "Picture"]:
        """By name. Each shows in a notebook, and can `save` itself as PNG, PDF or SVG."""
        from altplan.present.pictures import pictures

        return {picture.name: picture for picture in pictures(self._content)}

    def export(self, file: str = "report.html", to: str | Path | None = None) -> Path:
        """Write `report.html`, `run-sheet.xlsx`, `run-sheet.csv` or `data-sheet.csv`, by default under that name."""
        from altplan.present.exports import export

        path = Path(to or file)
        path.write_bytes(export(self._content, file))
        return path

    def _repr_html_(self) -> str:
        from altplan.present.html import notebook

        return notebook(self._content)

    def __getitem__(self, key: str) -> Any:
        return self._content[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._content)

    def __len__(self) -> int:
        return len(self._content)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._content:
            raise AttributeError(f"this result has no {name!r}")
        return self._content[name]

    def __repr__(self) -> str:
        return f"<Result of {self._content.get('kind')}: {self._content.get('summary')}>"
