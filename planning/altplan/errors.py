"""The two ways in which a computation declines to give a number."""


class InputError(ValueError):
    """The request cannot be answered as written. `problems` pairs each field with what to do about it."""

    def __init__(self, field: str, message: str, *more: tuple[str, str]) -> None:
        super().__init__(field, message, *more)
        self.problems = [(field, message), *more]

    def __str__(self) -> str:
        return "\n".join(f"{field}: {message}" if field else message for field, message in self.problems)


class ComputationError(RuntimeError):
    """A valid request reached no trustworthy answer. Running it again gives the same outcome."""
