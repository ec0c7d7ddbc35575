"""Schedules: when they are due, and what each firing does."""

from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from itertools import count, islice

import pytest

from altplan_db import schedules
from altplan_db.tables import Schedule
from altplan_db.timetable import Timetable
from altplan_workers import firing
from tests.service.harness import toy
from tests.service.harness.local import ROWS

_LONG_AGO = count(1_000_000_000.0)


def make_due(api, schedule):
    with api.database.write() as session:
        row = session.get(Schedule, schedule["id"])
        row.due_at = next(_LONG_AGO)
    return row


def history(api, schedule):
    return api.get(f"/v1/schedules/{schedule['id']}/firings")["items"][::-1]


def fire(api, schedule):
    make_due(api, schedule)
    api.fire_due()
    return history(api, schedule)[-1]


def upload(api, schedule, mode="append"):
    api.post(f"/v1/datasets/{schedule['dataset_id']}/versions", {"mode": mode, "rows": ROWS}, 201)


def moment(text):
    return datetime.fromisoformat(text).timestamp()


@pytest.mark.parametrize(
    ("cron", "after", "expected"),
    [
        ("30 2 * * *", "2027-03-27T12:00+01", ["2027-03-28T03:00+02", "2027-03-29T02:30+02"]),
        ("30 2 * * *", "2027-10-30T12:00+02", ["2027-10-31T02:30+02", "2027-11-01T02:30+01"]),
        ("30 2 * * *", "2027-10-31T02:10+01", ["2027-11-01T02:30+01"]),
        ("0 6 * * *", "2027-03-27T05:00+01", ["2027-03-27T06:00+01", "2027-03-28T06:00+02"]),
        ("0 * * * *", "2027-10-31T01:30+02", ["2027-10-31T02:00+02", "2027-10-31T02:00+01", "2027-10-31T03:00+01"]),
    ],
    ids=["a skipped time", "a repeated time", "asked within the repeat", "a short day", "hourly through the repeat"],
)
def test_cron_across_daylight_saving_changes(cron, after, expected):
    timetable, times = Timetable(cron, "Europe/Berlin", None, 0), [moment(after)]
    for _ in expected:
        times.append(timetable.next_after(times[-1] + 0.3))  # as the scheduler asks: just after each firing
    assert times[1:] == list(map(moment, expected)) == list(islice(timetable.times_after(times[0]), len(expected)))


def test_an_interval_keeps_its_beat_however_late_it_fires():
    timetable = Timetable(None, "UTC", 60, 1000.7)
    assert [timetable.next_after(late) for late in (1000.7, 1060, 1075.2, 9999)] == [1060, 1120, 1120, 10_000]


def test_a_schedule_shows_its_next_times(api):
    times = api.schedule(cron="0 6 * * mon", time_zone="Asia/Kolkata")["next_times"]
    assert [datetime.fromisoformat(time).strftime("%a %H:%M %Z") for time in times] == ["Mon 00:30 UTC"] * 5
    assert times == sorted(set(times))


@pytest.mark.parametrize(
    ("terms", "field"),
    [
        ({}, "cron"),
        ({"cron": "0 6 * * *", "interval_seconds": 60}, "cron"),
        ({"cron": "61 * * * *"}, "cron"),
        ({"cron": "0 0 30 2 *"}, "cron"),
        ({"cron": "* * * * * *"}, "cron"),
        ({"cron": "0 6 * * *", "time_zone": "Berlin"}, "time_zone"),
        ({"interval_seconds": 0}, "interval_seconds"),
        ({"interval_seconds": 60, "options": {"kind": "fit"}}, "options.kind"),
        ({"interval_seconds": 60, "options": {"data": {"file": "pilot.csv"}}}, "data.file"),
    ],
)
def test_bad_terms_are_refused_when_the_schedule_is_made(start_local, terms, field):
    api = start_local()
    stored = {"scenario_id": api.scenario(), "dataset_id": api.dataset()}
    assert list(api.refusal("/v1/schedules", stored | terms)) == [field]


def test_a_firing_replans_on_new_data_and_otherwise_records_why_not(api):
    schedule = api.schedule()
    api.fire_due()
    assert history(api, schedule) == []
    first = fire(api, schedule)
    upload(api, schedule)
    assert "still going" in fire(api, schedule)["reason"]
    api.work()
    second = fire(api, schedule)
    api.work()
    assert "no new data" in fire(api, schedule)["reason"]
    assert [each["outcome"] for each in history(api, schedule)] == ["started", "skipped", "started", "skipped"]
    plans = api.get(f"/v1/plans?scenario_id={schedule['scenario_id']}")["items"]
    assert [(plan["version"], plan["job_id"]) for plan in plans] == [(2, second["job_id"]), (1, first["job_id"])]
    assert api.job(second["job_id"])["result"]["rows"] == 6
    assert api.get(f"/v1/jobs/{second['job_id']}/request")["previous_plan"] == plans[1]["plan"]


def test_the_same_rows_again_are_not_new_but_a_revised_scenario_is(api):
    schedule = api.schedule()
    fire(api, schedule)
    api.work()
    upload(api, schedule, "replace")
    assert fire(api, schedule)["outcome"] == "skipped"
    api.post(f"/v1/scenarios/{schedule['scenario_id']}/versions", toy.SCENARIO | {"test": {"units": 9}}, 201)
    assert fire(api, schedule)["outcome"] == "started"


def test_data_whose_run_crashed_is_tried_again_at_the_next_firing(api, script):
    script.crash("raise")
    schedule = api.schedule(interval_seconds=3600, options={"toy": script.request()["toy"]})
    failed = fire(api, schedule)["job_id"]
    api.work()
    assert api.job(failed)["state"] == "failed"
    script.release("crash")
    assert fire(api, schedule)["outcome"] == "started"


def test_missed_times_collapse_into_one_firing(api):
    schedule = api.schedule()
    make_due(api, schedule)
    for _ in range(3):
        api.fire_due()
    assert len(history(api, schedule)) == 1
    assert api.get(f"/v1/schedules/{schedule['id']}")["next_times"] == schedule["next_times"]


def test_schedulers_that_saw_the_same_due_time_fire_it_once(api):
    schedule = api.schedule()
    for outcomes in (["started"], ["started", "skipped"]):
        seen = make_due(api, schedule)
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda row: firing.fire(api.database, api.settings, row), [seen] * 4))
        assert [each["outcome"] for each in history(api, schedule)] == outcomes
    assert len(api.get("/v1/jobs")["items"]) == 1


def test_a_paused_schedule_fires_only_when_asked(api):
    schedule = api.schedule()
    path, seen = f"/v1/schedules/{schedule['id']}", make_due(api, schedule)
    assert api.post(f"{path}/pause")["next_times"] == []
    assert firing.fire(api.database, api.settings, seen) is None
    for _ in range(2):  # the second has no new data
        asked = api.post(f"{path}/run", status=201)
        assert (asked["outcome"], asked["due_at"]) == ("started", None)
        api.work()
    assert api.post(f"{path}/resume")["next_times"] == schedule["next_times"]


def test_run_now_sent_again_with_its_key_runs_once(api):
    schedule = api.schedule()
    path, keyed = f"/v1/schedules/{schedule['id']}/run", {"headers": {"Idempotency-Key": "now"}}
    first = api.post(path, status=201, **keyed)
    api.work()
    assert [api.post(path, status=201, **keyed)] == [first] == history(api, schedule)


def test_a_firing_that_cannot_start_says_why_and_the_schedule_goes_on(start_local):
    api = start_local(max_queued_jobs=1)
    earlier = api.run()
    schedule = api.schedule(interval_seconds=3600, options={"plan_id": earlier["plan_id"]})
    api.submit()
    assert "unfinished jobs" in fire(api, schedule)["reason"]
    api.delete(f"/v1/plans/{earlier['plan_id']}")
    refused = fire(api, schedule)
    assert (refused["outcome"], refused["reason"].partition(":")[0]) == ("refused", "plan_id")
    assert api.get(f"/v1/schedules/{schedule['id']}")["next_times"]


def test_old_skips_leave_the_history_and_runs_stay(start_local, monkeypatch):
    monkeypatch.setattr(schedules, "SKIPS_KEPT", 2)
    api = start_local()
    schedule = api.schedule()
    firings = [fire(api, schedule) for _ in range(5)]
    assert history(api, schedule) == [firings[0], *firings[-2:]]


def test_changing_or_deleting_a_schedule_keeps_its_jobs(api):
    schedule = api.schedule()
    path, job_id = f"/v1/schedules/{schedule['id']}", fire(api, schedule)["job_id"]
    terms = {key: schedule[key] for key in ("scenario_id", "dataset_id")} | {"cron": "0 0 1 1 *"}
    assert "-01-01T00:00" in api.call("PUT", path, terms)["next_times"][0]
    assert len(history(api, schedule)) == 1
    api.delete(f"/v1/datasets/{schedule['dataset_id']}", 409)
    api.delete(path)
    api.delete(f"/v1/datasets/{schedule['dataset_id']}")
    assert api.job(job_id)["state"] == "queued"
