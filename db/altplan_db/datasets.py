"""Data sets, as series of immutable versions."""

from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from altplan.rounds import Json
from altplan_db import teams
from altplan_db.database import now
from altplan_db.errors import Conflict, NotFound
from altplan_db.ownership import find
from altplan_db.tables import Dataset, DatasetVersion, Schedule


@dataclass(frozen=True)
class Draft:
    """A version that has been read and checked, which is too slow to do inside a transaction."""

    change: str
    filename: str | None
    hints: Json
    reading: Json
    content: Json
    digest: str


class Superseded(Conflict):
    """Another upload got in between reading a version and adding the next."""


def create(session: Session, team_id: str, name: str, draft: Draft) -> DatasetVersion:
    dataset = Dataset(team_id=team_id, name=name, version=0, created_at=now(session))
    session.add(dataset)
    session.flush()
    return _add_version(session, dataset, draft)


def revise(session: Session, team_id: str, dataset_id: str, draft: Draft, after: int) -> DatasetVersion:
    """Add the version that follows `after`, from which the draft was made."""
    dataset = find(session, Dataset, team_id, dataset_id, lock=True)
    if dataset.version != after:
        raise Superseded("The data set changed during this upload. Send it again.")
    return _add_version(session, dataset, draft)


def version(session: Session, team_id: str, dataset_id: str, number: int | None = None) -> DatasetVersion:
    """One version; by default the newest."""
    dataset = find(session, Dataset, team_id, dataset_id)
    number = dataset.version if number is None else number
    if not 1 <= number <= dataset.version:
        raise NotFound(f"This data set has versions 1 to {dataset.version}.")
    if (stored := session.get(DatasetVersion, (dataset.id, number))) is None:
        raise NotFound(f"Version {number} of this data set was removed for its age. The newest is {dataset.version}.")
    return stored


def delete(session: Session, team_id: str, dataset_id: str) -> None:
    teams.lock(session, team_id)
    dataset = find(session, Dataset, team_id, dataset_id, lock=True)
    if session.scalar(select(Schedule.id).where(Schedule.dataset_id == dataset.id).limit(1)):
        raise Conflict("A schedule refers to this data set. Delete it first.")
    session.delete(dataset)


def _add_version(session: Session, dataset: Dataset, draft: Draft) -> DatasetVersion:
    dataset.version += 1
    stored = DatasetVersion(dataset_id=dataset.id, version=dataset.version, created_at=now(session), **vars(draft))
    session.add(stored)
    session.flush()
    return stored
