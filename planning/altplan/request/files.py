"""Requests in YAML or JSON files."""

import json
import re
from pathlib import Path
from typing import Any

import yaml

from altplan.errors import InputError
from altplan.rounds import Json

_MAX_ALIASED_BYTES = 1_000_000  # that all the aliases of a text may stand for
_BYTES_AROUND_A_VALUE = 4  # quotes or brackets, and a separator
_ODD_SPACE = re.compile(
    r"""("(?:[^"\\\n]|\\.)*+"|(?<!\w)'[^'\n]*+')|[\u00a0\u2007\u2009\u202f\u3000\u200b]"""
)  # outside quotes


class _Loader(yaml.SafeLoader):
    """Reads plain scalars as YAML 1.2 does. YAML 1.1 takes 1e-6 for text, 4:2:1 for a number and `no` for false.

    A few lines of aliases can stand for gigabytes. They are measured as they are read, before any is expanded.
    """

    yaml_implicit_resolvers: dict[Any, Any] = {}

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._written_bytes = self._aliased_bytes = 0
        self._bytes_of_anchor: dict[str, int] = {}

    def compose_node(self, parent: yaml.Node | None, index: Any) -> Any:
        event, before = self.peek_event(), self._written_bytes + self._aliased_bytes
        node = super().compose_node(parent, index)
        if isinstance(event, yaml.AliasEvent):
            self._count_alias(event)
            return node
        text = node.value if isinstance(node, yaml.ScalarNode) else ""
        self._written_bytes += len(text.encode(errors="replace")) + _BYTES_AROUND_A_VALUE
        if event.anchor is not None:
            self._bytes_of_anchor[event.anchor] = self._written_bytes + self._aliased_bytes - before
        return node

    def _count_alias(self, alias: Any) -> None:
        where = f"the alias *{alias.anchor} (line {alias.start_mark.line + 1})"
        if alias.anchor not in self._bytes_of_anchor:
            raise InputError("", f"{where} lies inside the block that it stands for, which would never end")
        self._aliased_bytes += self._bytes_of_anchor[alias.anchor]
        if self._aliased_bytes > _MAX_ALIASED_BYTES:
            raise InputError("", f"with {where}, aliases expand to over {_MAX_ALIASED_BYTES:,} bytes; use fewer")

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        """Keys are checked as they are written: one that overrides a merged key is not given twice."""
        node, seen = super().compose_mapping_node(anchor), set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise InputError(key.value, f"is given twice (line {key.start_mark.line + 1}); keep one")
                seen.add(key.value)
        return node

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        try:
            return super().construct_object(node, deep)
        except (ValueError, LookupError, AttributeError):  # as PyYAML answers `!!int x`
            line, tag = node.start_mark.line + 1, node.tag.rpartition(":")[2]
            raise InputError("", f"the value on line {line} cannot be read as YAML's {tag}") from None


for _tag, _pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9_]{0,30})",
    "float": r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"(?:{_pattern})$"), None)


def read_text(text: str | bytes) -> Json:
    """The request that YAML or JSON text holds."""
    text = _with_plain_spaces(_decoded(text) if isinstance(text, bytes) else text.removeprefix("\ufeff"))
    try:
        try:
            request = json.loads(text, object_pairs_hook=_unique)
        except json.JSONDecodeError:
            request = yaml.load(text, _Loader)
    except yaml.YAMLError as error:
        if "character '\\t'" in str(error) and (mark := getattr(error, "problem_mark", None)):
            raise InputError("", f"not valid YAML or JSON: line {mark.line + 1} has a tab; use spaces") from None
        raise InputError("", f"not valid YAML or JSON: {' '.join(str(error).split())}") from None
    except RecursionError:
        raise InputError("", "is nested too deeply to be a request") from None
    if not isinstance(request, dict):
        raise InputError("", "a request is a block of keys and values, with at least `scenario`")
    return request


def _decoded(content: bytes) -> str:
    try:
        return content.decode("utf-8-sig") if b"\x00" not in content else _guessed(content)
    except UnicodeDecodeError:
        return _guessed(content)


def _guessed(content: bytes) -> str:
    from altplan.lifedata.decoding import decode

    try:
        return decode(content)[0]
    except InputError:
        raise InputError("", "is not a text file; save the request as YAML or JSON, in UTF-8") from None


def _with_plain_spaces(text: str) -> str:
    """Text pasted from a page or a mail has no-break spaces, which YAML takes for letters, even as indentation."""

    def plain(match: re.Match[str]) -> str:
        return match[0] if match[1] else "" if match[0] == "\u200b" else " "

    return _ODD_SPACE.sub(plain, text)


def read_file(path: str | Path) -> Json:
    """The request in a file. A relative `data.file` is taken from that file's folder."""
    path = Path(path)
    request = read_text(read_bytes(path, ""))
    data = request.get("data")
    if isinstance(data, dict) and isinstance(data.get("file"), str):
        data["file"] = str(path.absolute().parent / Path(data["file"]).expanduser())
    return request


def read_bytes(path: Path, field: str, most: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(most)
    except (OSError, ValueError) as error:
        raise InputError(field, f"cannot read {path}: {getattr(error, 'strerror', error)}") from None


def _unique(pairs: list[tuple[str, Any]]) -> Json:
    block: Json = {}
    for key, value in pairs:
        if key in block:
            raise InputError(key, "is given twice; keep one")
        block[key] = value
    return block
