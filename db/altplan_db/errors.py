"""Why a transaction did not happen. Each message is fit to show to a user."""


class NotFound(Exception):
    """No such thing, or it is another team's: the two are never told apart."""


class Conflict(Exception):
    """The thing is not in a state that allows this."""


class QueueFull(Exception):
    """The team has as many unfinished jobs as it may."""


class Unavailable(Exception):
    """The database did not answer. Trying again later may work."""


class Unwritable(Unavailable):
    """The database answers, but takes no changes until somebody sees to it."""


class DiskFull(Unwritable):
    def __init__(self) -> None:
        super().__init__("the disk is full. Delete old jobs or data sets, or make room on the database's disk")


class ReadOnly(Unwritable):
    """A standby server, a read-only file, or a user without the right to write."""


class WrongSchema(Exception):
    """The database was made for another version of the product."""
