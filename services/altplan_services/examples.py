"""The example requests, which an installed wheel carries and a checkout keeps at its top."""

from pathlib import Path


def folder() -> Path:
    packaged = Path(__file__).with_name("example_files")
    return packaged if packaged.is_dir() else Path(__file__).parents[2] / "examples"


def by_name() -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder().glob("*.yaml"))}


def summary(path: Path) -> str:
    """The first sentence of the comment with which the file opens."""
    words: list[str] = []
    for line in path.read_text(encoding="utf-8").splitlines():
        if not line.startswith("#"):
            break
        if "yaml-language-server" not in line:
            words += line.lstrip("#").split()
    sentence, stop, _ = " ".join(words).partition(". ")
    return sentence + stop.strip()
