"""The answer to a request."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Any

from altplan.rounds import Json


class Result(Mapping[str, Any]):
    """Read it by key (`result["plan"]`) or by attribute (`result.plan`)."""

    def __init__(self, content: Json) -> None:
        self._content = content

    def to_dict(self) -> Json:
        """As the JSON of the API."""
        return deepcopy(self._content)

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
