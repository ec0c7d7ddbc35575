"""What the headers of a table of counts say, beyond their roles."""

from altplan.lifedata.headers import Header

REMAINING = "remaining"  # survivors that may go on to the next row
LEAVING = "leaving"  # survivors that were taken off test


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_NUMBER = _words("number no num n nr qty quantity count units parts devices samples pieces pcs")
_FILLERS = _NUMBER | _words("of at the in on for after still test readout interval")
_FAILED = _words("failed failures failure fails fail failing rejects rejected dead deaths")
_CUMULATIVE = _words("cumulative cum cumul cumulated accumulated")
_SO_FAR = _CUMULATIVE | _words("total so far to")
_NEW = _words("new newly incremental additional")
_TESTED = _words("tested entering entered risk size ss inspected test stressed exposed started")
_LEAVING = _words(
    "suspended suspension suspensions susp censored censoring removed removal removals withdrawn withdrawals pulled"
    " pulls runout runouts"
)
_REMAINING = _words("survivors survivor survived surviving passed pass passes remaining working running good ok alive")
_REMAINING |= {"unfailed"}
_TIME = _words("time times life age to at of hours hrs h cycles days minutes weeks")


def counts_failures(header: Header) -> bool:
    words = set(header.words) - ({"date"} if header.words[-2:] == ("to", "date") else set())
    return not header.unit and bool(words & _FAILED) and words <= _FAILED | _FILLERS | _SO_FAR | _NEW


def counts_tested(header: Header) -> bool:
    words = set(header.words)
    named = bool(words & (_TESTED - {"test"} | _NUMBER - {"no", "nr", "number", "num"})) or words == {"on", "test"}
    return not header.unit and named and words <= _TESTED | _FILLERS | {"sample", "total", "start"}


def says_number(header: Header) -> bool:
    return bool(set(header.words) & (_NUMBER | {"failures"})) or "#" in header.text


def says_cumulative(header: Header) -> bool:
    words = {*header.words, (header.unit or "").casefold()}
    return bool(words & _FAILED) and bool(words & _CUMULATIVE or {"so", "far"} <= words or {"to", "date"} <= words)


def says_new(header: Header) -> bool:
    return bool(set(header.words) & (_NEW | {"interval"}))


def says_readout(header: Header) -> bool:
    return any(word.startswith(("read", "inspect")) for word in header.words)


def survivor_kind(header: Header) -> str | None:
    """REMAINING or LEAVING, for a header that could count units which had not failed."""
    words = set(header.words) - _FILLERS - {"right", "analysis"}
    if header.unit or not words:
        return None
    if words <= _LEAVING:
        return LEAVING
    return REMAINING if words <= _REMAINING or ("not" in words and words - {"not"} == {"failed"}) else None


def outcome_of_times(header: Header) -> str | None:
    """F or S, for a header that could stand over the times of failures alone, or of survivors alone."""
    words = set(header.words) - _TIME - {"right", "still"}
    if header.name == "ttf" or header.words == ("ttf",) or (words and words <= _FAILED):
        return "F"
    return "S" if words and (words <= _LEAVING | _REMAINING | {"survival"} or words == {"run", "out"}) else None


def says_time(header: Header) -> bool:
    return header.measures_life or bool(set(header.words) & (_TIME - {"to", "of"}))
