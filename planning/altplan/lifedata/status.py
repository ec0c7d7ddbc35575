"""What the cells of a status column mean."""

import re
from collections import Counter
from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from altplan.errors import InputError
from altplan.lifedata.cells import Cell, is_missing, listed, quoted, tidy, to_number
from altplan.lifedata.columns import ChoiceNeeded, Column
from altplan.lifedata.headers import fold

Code = int | float | str


class Status(IntEnum):
    BLANK = 0
    FAILED = 1
    LEFT = 2
    INTERVAL = 3
    CENSORED = 4  # on the right, unless two different ends suggest otherwise
    RIGHT = 5
    SURVIVED = 6  # working at the last time that the row gives


_WORDS = {
    Status.FAILED: "f fail failed fails failure exact exactfailure event dead died death broken uncensored notcensored",
    Status.LEFT: "l left lc leftcensored leftcensor leftcens lcensored lcensor lcens censoredleft",
    Status.INTERVAL: "i interval ic intervalcensored intervalcensor intervalcens icensored icensor icens intcensored",
    Status.CENSORED: "c cens censor censored",
    Status.RIGHT: "r right rc rightcensored rightcensor rightcens rcensored rcensor rcens censoredright",
    Status.SURVIVED: "s susp suspended suspension suspend survived survivor surviving running stillrunning alive ok"
    " pass passed working removed withdrawn runout unfailed notfailed nofailure"
    " nofail didnotfail unbroken stillworking",
}
_MEANING = {word: status for status, words in _WORDS.items() for word in words.split()}
_TRUTH = {"true": 1.0, "yes": 1.0, "y": 1.0, "t": 1.0, "wahr": 1.0, "false": 0.0, "no": 0.0, "n": 0.0, "falsch": 0.0}
_SURVIVAL = (
    r"(?:run ?outs?|ran out|suspen(?:ded|sion)|(?:r |right )?censored|surviv(?:ed|or|ing)|unfailed|unbroken"
    r"|(?:no|not|did not|without) (?:fail(?:ed|ures?)?|break|broken|cracks?|fractured?)|durchl(?:ä|ae)ufer"
    r"|still (?:running|working|alive|ok|good|on test|operating))"
)
_ENDING = r"(?:(?:test )?(?:stopped|ended|terminated|removed)|end of test)"
_STATES = re.compile(
    rf"(?:(?:unit|specimen|sample|test) |{_ENDING} )?{_SURVIVAL}"
    rf"(?: (?:{_SURVIVAL}|{_ENDING}|at|after|the|to|[0-9][0-9e]*[a-z]?|h|hrs?|hours|cycles))*"
)
_HINTS = re.compile(rf"\b(?:{_SURVIVAL}|{_ENDING}|ok|pass(?:ed)?|withdrawn|running|working|alive|intact|dnf|susp)\b")
_HOW = "Write F for a unit that failed and C for one that had not (or left, right, interval)."
_IF_COUNTS = (
    "If it counts the units that failed at the row's time, name it in data.columns.count, and give the survivors rows"
    " of their own with a status. If it counts those found failed at an inspection, name the column of units inspected"
    " in data.columns.tested, and say in data.layout whether the same units were inspected again."
)


def _code(cell: Cell) -> float | str:
    """One spelling for each code: a number for numbers and truth values, "" for a blank, else the folded word."""
    text = tidy(cell)
    if is_missing(text):
        return ""
    number = to_number(text.replace(",", "."), ".")
    if number is not None:
        return number
    word = fold(text) if "?" not in text else text
    return _TRUTH.get(word, word)


def meaning(cell: Cell) -> Status:
    """The status that a known word stands for. Anything else is blank."""
    return _MEANING.get(str(_code(cell)), Status.BLANK)


def _phrase(cell: Cell) -> str:
    return " ".join(re.findall(r"[^\W_]+|\?", str(cell).casefold()))


def states_survival(cell: Cell) -> bool:
    """Whether a remark says that the unit had not failed and nothing else, as `Run-out at 5e6 cycles` does."""
    return bool(_STATES.fullmatch(_phrase(cell)))


def hints_at_survival(cell: Cell) -> bool:
    """Whether a remark has a word for a survivor anywhere, as `retest of a runout` does."""
    return bool(_HINTS.search(_phrase(cell)))


def survivor_mark(cells: Sequence[Cell]) -> Cell | None:
    """The one mark, such as `x`, in a column that is otherwise blank. A number is a code, and no mark."""
    distinct = set(cells)
    marks = [cell for cell in distinct if _code(cell) != ""] if len(distinct) < 5 else []
    if len(marks) == 1 < len(distinct) and _phrase(marks[0]) in ("x", "yes", "y", "true", "ro"):
        return marks[0]
    return None


def is_free_text(cells: Sequence[Cell]) -> bool:
    """Whether a column of remarks holds more than statuses, and names its survivors in full."""
    filled = {cell: meaning(cell) for cell in set(cells) if _code(cell) != ""}
    named = all(status <= Status.FAILED or states_survival(cell) for cell, status in filled.items())
    return named and Status.BLANK in filled.values() and any(map(states_survival, filled))


def resembles_status(cells: Sequence[Cell]) -> bool:
    """Whether a column under an unknown header holds status words, or two codes that may be statuses."""
    distinct = Counter(cells)
    if len(distinct) > 20:
        return False
    codes: Counter[float | str] = Counter()
    for cell, count in distinct.items():
        codes[_code(cell)] += count
    del codes[""]
    known = {code: _MEANING[code] for code in codes if isinstance(code, str) and code in _MEANING}
    mixed = Status.FAILED in known.values() and len(set(known.values())) > 1
    return set(codes) == {0.0, 1.0} or (mixed and 2 * sum(codes[code] for code in known) > codes.total())


def read_status(column: Column, failed_code: Code | None) -> NDArray[np.int8]:
    codes = {cell: _code(cell) for cell in dict.fromkeys(column.cells)}
    failed = None if failed_code is None else _code(str(failed_code))
    if failed == "":
        raise InputError("data.failed_code", "Give the value that marks a failure. A blank status cannot be one.")
    if any(tidy(cell).casefold() == "t" for cell in codes) and set(codes.values()) <= {"f", 1.0, ""}:  # R's T and F
        codes = {cell: 0.0 if code == "f" else code for cell, code in codes.items()}
        failed = 0.0 if failed == "f" else failed
    elif len(column.table.sources) > 1 and "f" in codes.values() and any(tidy(cell) in ("T", "t") for cell in codes):
        raise InputError(
            "data",
            f"The column {column.name} has T and F in one file and status words in another, so F may mean false or"
            f" failed. {_HOW} Or give the column another header in the file that you add.",
        )
    meanings = _meanings(column, codes, failed)
    by_cell = {cell: int(meanings[code]) for cell, code in codes.items()}
    return np.fromiter(map(by_cell.__getitem__, column.cells), np.int8, len(column.cells))


def _meanings(column: Column, codes: dict[Cell, float | str], failed: float | str | None) -> dict[float | str, Status]:
    shown = {code: cell for cell, code in reversed(codes.items())}
    meanings: dict[float | str, Status] = {"": Status.BLANK}
    meanings |= {code: _MEANING[code] for code in shown if isinstance(code, str) and code in _MEANING}
    if isinstance(failed, str) and _MEANING.get(failed, Status.FAILED) > Status.INTERVAL:
        raise InputError(
            "data.failed_code", f"{quoted(failed)} marks a unit that has not failed. Give the value for a failure."
        )
    unknown = [code for code in dict.fromkeys(codes.values()) if code not in meanings]
    values = listed(shown[code] for code in unknown)

    # A word of the user's own makes its one counterpart a survivor, unless a known word already does that job.
    own_word = isinstance(failed, str) and failed not in _MEANING
    has_counterpart = own_word and max(meanings.values()) < Status.CENSORED
    stray = [code for code in unknown if isinstance(code, str) and code != failed and not has_counterpart]
    if stray:
        strays = set(stray)
        rows = column.holding({cell for cell, code in codes.items() if code in strays})
        if failed is None and len(unknown) <= 2 and len(stray) == len(unknown) and len(meanings) == 1:
            raise ChoiceNeeded(
                "data.failed_code",
                f"The column {column.name} holds {values} (from {column.table.where(int(rows.argmax()))}), not a known"
                f" status. Set failed_code to the value that marks a failure, or change the cells. {_HOW} If"
                ' every value is a way of failing, set data.columns.status to "" instead.',
            )
        column.refuse(rows, f"That is not a known status. {_HOW}")
    if not unknown:
        return meanings
    first = column.table.where(column.cells.index(shown[unknown[0]]))
    others = [code for code in unknown if code != failed]
    if len(unknown) > 2 or (failed is not None and len(others) > 1):
        raise ChoiceNeeded(
            "data.failed_code",
            f"The column {column.name} holds {values} (from {first}). It may hold failed_code and one other code,"
            f" for units that had not failed. {_HOW} {_IF_COUNTS}",
        )
    if failed is None or (others and not own_word and isinstance(failed, str)):
        raise ChoiceNeeded(
            "data.failed_code",
            f"The column {column.name} holds {values} (from {first}), and programs disagree on which means failed."
            " Set failed_code to the value that marks a failure."
            + (f" But not if it is a count. {_IF_COUNTS}" if column.header.role == "failed" else ""),
        )
    if failed not in unknown:
        column.notes.append(f"No row of the column {column.name} holds failed_code; {values} was read as not failed.")
    return meanings | {code: Status.FAILED if code == failed else Status.CENSORED for code in unknown}
