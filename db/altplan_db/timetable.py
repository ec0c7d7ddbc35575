"""When a schedule is due. Times are seconds since 1970."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from cronsim import CronSim, CronSimError

from altplan.errors import InputError

_time_zones = cache(available_timezones)


@dataclass(frozen=True)
class Timetable:
    """A cron line in a time zone, or an interval counted from `origin`.

    As in Debian's cron, a fixed time that a clock change skips is due at the change, and one that it repeats is
    due once.
    """

    cron: str | None
    time_zone: str
    interval_seconds: int | None
    origin: float

    def check(self) -> None:
        if (self.cron is None) == (self.interval_seconds is None):
            raise InputError("cron", "give either cron or interval_seconds")
        if self.time_zone not in _time_zones():
            raise InputError("time_zone", "is not a known time zone; write a name such as Europe/Berlin or UTC")
        if self.cron is not None and len(self.cron.split()) != 5:
            raise InputError("cron", "needs five fields: minute, hour, day, month, weekday, such as '0 6 * * mon'")
        try:
            first = self.next_after(self.origin)
        except (CronSimError, ValueError) as error:
            raise InputError("cron", f"{str(error).lower()}; write a line such as '0 6 * * mon'") from None
        if first is None:
            raise InputError("cron", "never comes due; check the day and the month")

    def next_after(self, moment: float) -> float | None:
        return next(self.times_after(moment), None)

    def times_after(self, moment: float) -> Iterator[float]:
        if self.interval_seconds is not None:
            origin = math.floor(self.origin)
            due = origin + (math.floor(moment) - origin) // self.interval_seconds * self.interval_seconds
            while True:
                due += self.interval_seconds
                yield float(due)
        assert self.cron is not None
        for time in CronSim(self.cron, datetime.fromtimestamp(moment, ZoneInfo(self.time_zone))):
            # Around a clock change cronsim can offer an instant twice, or one that has passed.
            if time.timestamp() > moment:
                moment = time.timestamp()
                yield moment
