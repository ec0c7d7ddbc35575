"""Why a transaction did not happen. Each message is fit to show to a user."""


class NotFound(Exception):
    """No such thing, or it is another team's: the two are never told apart."""


class Conflict(Exception):
    """The thing is not in a state that allows this."""


class QueueFull(Exception):
    """The team has as many unfinished jobs as it may."""


class Unavailable(Exception):
    """The database did not answer. Trying again later may work."""


class WrongSchema(Exception):
    """The database was made for another version of the product."""
