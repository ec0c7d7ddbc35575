"""The two ways to reach a team's rows. Neither can return another team's."""

import re
from collections.abc import Sequence
from typing import Any, TypeVar

from sqlalchemy import select
from sqlalchemy.orm import Session

from altplan_db.errors import NotFound
from altplan_db.tables import ID_PATTERN, Owned

Row = TypeVar("Row", bound=Owned)


def find(session: Session, table: type[Row], team_id: str, row_id: str, *, lock: bool = False) -> Row:
    query = select(table).where(table.id == row_id, table.team_id == team_id)
    # PostgreSQL refuses some text outright, so what cannot be an id is not sent to it.
    row = session.scalar(query.with_for_update() if lock else query) if re.fullmatch(ID_PATTERN, row_id) else None
    if row is None:
        raise NotFound(f"There is no {table.__name__.lower().replace('dataset', 'data set')} with this id.")
    return row


def page(
    session: Session, table: type[Row], team_id: str, *, limit: int, cursor: str | None = None, **equal: Any
) -> tuple[Sequence[Row], str | None]:
    """Rows newest first, and the cursor of the next page if there is one. A filter of None is no filter."""
    filters = {column: value for column, value in equal.items() if value is not None}
    query = select(table).filter_by(team_id=team_id, **filters).order_by(table.id.desc()).limit(limit + 1)
    rows = session.scalars(query if cursor is None else query.where(table.id < cursor)).all()
    return rows[:limit], rows[limit - 1].id if len(rows) > limit else None
