"""What a header says: its words, its unit, and the role that the words suggest."""

import re
from dataclasses import dataclass
from functools import lru_cache

from altplan.lifedata.cells import tidy
from altplan.lifedata.units import LIFE_QUANTITIES, find_unit, unit_key

ROLES = ("time", "status", "count", "start", "end", "tested", "failed", "mode", "group", "entry", "survival")

_NAMES = {
    "time": "time, times, life, lifetime, life time, ttf, time to failure, time to fail, failure time, failure times,"
    " fail time, time failed, duration, age, test time, time on test, survival time, inspection time, elapsed time,"
    " state end time, time to f or s, time to event, event time, nf, zeit, temps, tiempo",
    "status": "status, state, event, censor, censored, censoring, cens, censor code, censoring indicator,"
    " censoring type, censor type, outcome, result, delta, f or s, f s, f c, state f or s, pass fail",
    "count": "count, counts, frequency, freq, n, qty, quantity, units, number in state, number of units, n units,"
    " no of units, num units, unit count, number in group, anzahl",
    "start": "start, start time, lower, left, from, lower time, time lower, lower bound, lower limit, left time,"
    " time left, interval start, last inspected, last inspection, last inspection time",
    "end": "end, end time, upper, right, to, upper time, time upper, upper bound, upper limit, right time,"
    " time right, interval end",
    "tested": "tested, n tested, number tested, no tested, num tested, units tested, trials, sample size, inspected",
    "failed": "failed, failures, fails, fail, failure, n failed, number failed, no failed, num failed, units failed,"
    " failed units, number of failures, no of failures",
    "mode": "mode, failure mode, fail mode, cause, failure cause, cause of failure",
    "group": "group",
    "entry": "entry, entry time, entry age, age at entry, time at entry, time of entry, enter, late entry,"
    " delayed entry, truncation, truncation time, truncation age, left truncation, left truncation time,"
    " left truncated at, truncated at, ltrunc, initial age",
}
_ROLE_OF = {name.replace(" ", ""): role for role, names in _NAMES.items() for name in names.split(",")}
_SERIALS = frozenset({"unit", "id", "unitid", "serial", "serialnumber", "sn", "specimen", "sample", "row", "index"})
_SPECIMENS = frozenset({"unit", "serial", "sn", "specimen", "sample", "coupon", "device", "part", "dut"})
_COUNTING = frozenset({"number", "num", "no", "nr", "n", "count", "counts", "qty", "quantity", "frequency", "freq"})
_COUNTED = frozenset({"units", "items", "events", "specimens", "samples", "devices", "parts", "pieces", "pcs"})
_COUNTED |= {"observations", "obs", "cases", "components", "duts"}
_WEIGHTS = frozenset({"weight", "weights", "wt", "wts", "w", "caseweight", "caseweights", "number", "num", "#"})
_WEIGHTS |= {"multiplicity", "replicates", "replications", "reps", "repeats", "amount", "batchsize", "groupsize"}
_SURVIVING = re.compile(
    r"susp|\btts\b|censor|\bcens\b|surviv|run ?out|unfailed|\b(?:no|not|non|without) fail|running|remov"
)
_END_OF_TEST = re.compile(r"\b(?:end|ended|stop|stopped|total|current|last|duration|censoring|on test|test time)\b")
_STATUS_WORDS = frozenset({"status", "censor", "censored", "censoring", "cens", "event", "failed"})
_REMARKS = frozenset({"comment", "comments", "remark", "remarks", "note", "notes", "observation", "observations"})
_BOUNDS = {"l": "lower", "lo": "lower", "low": "lower", "u": "upper", "hi": "upper", "high": "upper"}
_BOUNDS |= {word: word for word in ("lower", "upper", "left", "right", "start", "end", "from", "to")}
_SYNONYMS = {"temp": "temperature", "temperatur": "temperature", "volt": "voltage", "rh": "humidity", "hum": "humidity"}
_WORD = re.compile(r"[^\W_]+|%")
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")


@dataclass(frozen=True)
class Header:
    text: str
    name: str  # without a unit in brackets, folded for comparison
    words: tuple[str, ...]  # without any unit
    unit: str | None
    bracketed: bool  # the unit is stated, as in `Temp (F)`, and not just implied, as in `temp_f`

    @property
    def role(self) -> str | None:
        """The role that the header names outright."""
        unit = find_unit(self.unit or "")
        role = _ROLE_OF.get(self.name) or _ROLE_OF.get("".join(self.words))
        if role in ("time", "start", "end", "entry"):
            return role if self.bracketed or unit is None or self.measures_life else None
        if role:
            return role if unit is None or self.name in ("fs", "fc") else None
        bare = find_unit(self.name)
        return "time" if bare and bare.quantity in LIFE_QUANTITIES and len(self.name) > 1 else None

    @property
    def measures_life(self) -> bool:
        unit = find_unit(self.unit or "")
        return unit is not None and unit.quantity in LIFE_QUANTITIES

    @property
    def unit_is_doubtful(self) -> bool:
        """Whether the last word may be no unit at all, as in `load_a`, `stress_amp` and `temp_min`."""
        unit = find_unit(self.unit or "")
        if self.bracketed or unit is None or unit.quantity in self.subject or self.role:
            return False
        return len(str(self.unit)) == 1 or str(self.unit).casefold() in ("min", "amp", "bar", "mo", "mi", "rh")

    @property
    def is_serial(self) -> bool:
        return self.name in _SERIALS or self.words[:1] == ("column",) or self.names_specimens

    @property
    def names_specimens(self) -> bool:
        """Whether the column tells single units apart, as `Specimen No.` does."""
        first, *rest = self.words or ("",)
        return first in _SPECIMENS and set(rest) <= {"id", "no", "nr", "number", "name"}

    @property
    def says_count(self) -> bool:
        """A count in so many words, as `Number of events`, though not one of the usual names."""
        words = set(self.words) - {"of"}
        plural = bool(words) and words <= _COUNTED | _COUNTING and bool(words & _COUNTED)
        counted = len(words) == 2 and bool(words & {"count", "qty"}) and bool(words & (_SPECIMENS | {"event", "item"}))
        return not self.unit and (plural or counted or self.name in ("frequencies", "freqs", "quantities"))

    @property
    def may_count(self) -> bool:
        """A name that some programs give to the count, and that could be something else, as `Weight`."""
        return not self.unit and self.name in _WEIGHTS

    @property
    def says_status(self) -> bool:
        return bool(_STATUS_WORDS.intersection(self.words))

    @property
    def says_survival(self) -> bool:
        return bool(_SURVIVING.search(" ".join(self.words)))

    @property
    def says_end_of_test(self) -> bool:
        """A time that failed units may have too, as `Test duration`."""
        return bool(_END_OF_TEST.search(" ".join(self.words)))

    @property
    def says_time(self) -> bool:
        """Whether any word is a time or the unit of one."""
        units = (find_unit(word) for word in self.words if len(word) > 3)
        return (
            self.measures_life
            or bool({"time", "times", "age", "life", "duration", "at", "tts"}.intersection(self.words))
            or ("test" in self.words and self.says_end_of_test)
            or any(unit and unit.quantity in LIFE_QUANTITIES for unit in units)
        )

    @property
    def is_remark(self) -> bool:
        return bool(_REMARKS.intersection(self.words))

    @property
    def subject(self) -> frozenset[str]:
        """What is measured, with synonyms made equal. A bare unit such as `celsius` stands for its quantity."""
        unit = find_unit(self.unit or "")
        if unit and self.words in ((), ("t",)):
            return frozenset({"humidity" if "rh" in self.name else unit.quantity})
        return frozenset(_SYNONYMS.get(word, word) for word in self.words)

    @property
    def quantity(self) -> str | None:
        """What the column measures, if it plainly holds a stress."""
        if self.role or self.measures_life:
            return None
        if (unit := find_unit(self.unit or "")) and not self.unit_is_doubtful:
            return unit.quantity
        return next((name for name in ("temperature", "voltage") if name in self.subject), None)

    @property
    def key(self) -> tuple[str, str]:
        """Equal for headers that name the same column in two files."""
        return "".join(self.words), unit_key(self.unit or "")


def fold(text: str) -> str:
    return "".join(_WORD.findall(tidy(text).casefold())) or tidy(text)


def _split_bracket(text: str) -> tuple[str, str]:
    if text.endswith((")", "]")):
        depth = 0
        for place in range(len(text) - 1, -1, -1):
            depth += (text[place] in ")]") - (text[place] in "([")
            if depth == 0:
                return text[:place].strip(), text[place + 1 : -1].strip().removeprefix("in ")
    return text, ""


def _split_suffix(text: str) -> tuple[list[str], str | None]:
    """`temp_c`, `Temp deg F`, `time in hours` and `cycles to failure` carry their unit among their words."""
    if find_unit(text) and len(text) > 1:
        return [], text
    words = _WORD.findall(_CAMEL.sub(" ", text))
    for parts in (_WORD.findall(text), words):
        if len(parts) > 1 and find_unit(parts[-1]) and parts[-2].casefold() != "per" and not _is_ratio(text, parts):
            filler = parts[-2].casefold() in ("in", "deg", "degree", "degrees")
            return parts[: -2 if filler else -1], parts[-1]
    unit = find_unit(words[0]) if words else None
    rest = "".join(words[1:]).casefold()
    if unit and unit.quantity in LIFE_QUANTITIES:
        if rest in ("tofailure", "tofail", "ontest"):
            return ["time", *words[1:]], words[0]
        if len(words[0]) > 2 and words[0].casefold() != "min":
            if rest in ("n", "nf", "t", "tofailuren", "tofailurenf"):  # the symbol, as in `Cycles N`
                return ["time"], words[0]
            if rest in _BOUNDS or rest.removesuffix("bound") in ("lower", "upper"):
                return [_BOUNDS[rest.removesuffix("bound")]], words[0]
            if _SURVIVING.search(" ".join(words[1:]).casefold()) or rest in ("atfailure", "failed"):
                return ["time", *words[1:]], words[0]
    return words, None


def _is_ratio(text: str, parts: list[str]) -> bool:
    return "/" in text and find_unit(parts[-2]) is not None


@lru_cache(maxsize=1024)
def parse_header(text: str) -> Header:
    name, stated = _split_bracket(tidy(text))
    if not name:
        name, stated = stated, ""
    if stated.casefold() in ("lower", "upper", "from", "to", "start", "end"):  # `Hours (lower)`
        name, stated = f"{name} {stated}", ""
    words, implied = _split_suffix(name)
    if implied and len(implied) == 1 and fold(name) in _ROLE_OF and len(words) > 1:  # `Time to F or S`
        words, implied = [*words, implied], None
    symbol = stated in ("N", "Nf") and unit_key(implied or "") == "cycles"
    if stated in ("-", "–", "#", "1") or stated.casefold() == "none" or symbol:
        stated = ""
    return Header(text, fold(name), tuple(word.casefold() for word in words), stated or implied, bool(stated))
