"""The API and the databases as they were released. `make fixtures` records today's; later changes are held to them."""

import json
from pathlib import Path

FOLDER = Path(__file__).parent
OPENAPI = FOLDER / "openapi.json"
TOKEN = "opens-the-recorded-databases"


def openapi_files():
    """The first release's document, and each that was recorded after it."""
    return [OPENAPI, *sorted(FOLDER.glob("openapi-*.json"))]


def revisions():
    return sorted(path.stem.removeprefix("database-") for path in FOLDER.glob("database-*.sql"))


def dump_file(revision):
    """A populated SQLite database, as SQL."""
    return FOLDER / f"database-{revision}.sql"


def replies_file(revision):
    """What the API answered at each path, on that database."""
    return FOLDER / f"replies-{revision}.json"


def write(path, content):
    """Text or a document, and never over a file."""
    with path.open("x", encoding="utf-8") as file:
        file.write(content if isinstance(content, str) else json.dumps(content, indent=1) + "\n")
