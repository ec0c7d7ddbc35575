"""Tests run in forks of one warmed process: once to see which lines each reaches, then against each mutant."""

import hashlib
import json
import os
import signal
import sys
import time
import traceback
from collections import defaultdict
from dataclasses import replace

import pytest

from tests.mutation.mutants import Mutant, source_files


class Trials:
    def __init__(self, tests: list[pytest.Item], cache: pytest.Cache) -> None:
        self.tests = {test.nodeid: test for test in tests}
        self.reach = {}
        """For each test that passes: its CPU `seconds`, and the `lines` that it runs, by file."""
        source = hashlib.sha256(b"".join(path.read_bytes() for path in source_files())).hexdigest()
        by_file = defaultdict(list)
        for test in tests:
            by_file[test.path].append(test)
        for path, own in by_file.items():
            name, version = f"mutation/{path.stem}", [source, hashlib.sha256(path.read_bytes()).hexdigest()]
            kept = cache.get(name, {})
            if kept.get("version") != version:
                kept = {"version": version, "reach": _forked(_record, own)}
                cache.set(name, kept)
            self.reach |= kept["reach"]

    def verdict(self, mutant: Mutant, seconds: float) -> str:
        """The tests that reach the change run cheapest first, until one fails or `seconds` of CPU are spent.

        A failure counts only if that test passes in the same way without the change.
        """
        reaching = [
            name
            for name, reach in self.reach.items()
            if not set(mutant.lines).isdisjoint(reach["lines"].get(str(mutant.path), ()))
        ]
        if not reaching:
            return "survived (no test reaches it)"
        reaching.sort(key=lambda name: self.reach[name]["seconds"])
        verdict = _forked(self._try, mutant, reaching, seconds) or "timed out"
        if killer := verdict.partition("killed by ")[2]:
            unchanged = replace(mutant, after=mutant.before)
            if _forked(self._try, unchanged, [killer], seconds) != "survived":
                raise RuntimeError(f"{killer} fails without the change too")
            return "killed"
        return verdict

    def _try(self, mutant: Mutant, names: list[str], seconds: float) -> str:
        mutant.apply()
        for done, name in enumerate(names):
            if time.process_time() > seconds:
                return f"survived ({done} of {len(names)} tests)"
            signal.setitimer(signal.ITIMER_PROF, 2 + 4 * self.reach[name]["seconds"])  # its signal ends the fork
            if not _passes(self.tests[name]):
                return f"killed by {name}"
        return "survived"


def _record(tests: list[pytest.Item]) -> dict:
    files, reach = {str(path) for path in source_files()}, {}
    lines = defaultdict(set)

    def on_line(frame, _event, _argument):
        lines[frame.f_code.co_filename].add(frame.f_lineno)
        return on_line

    def on_call(frame, _event, _argument):
        return on_line if frame.f_code.co_filename in files else None

    for test in tests:
        lines.clear()
        began = time.process_time()
        sys.settrace(on_call)
        passed = _passes(test)
        sys.settrace(None)
        if passed:
            own = {file: sorted(filter(None, numbers)) for file, numbers in lines.items()}
            reach[test.nodeid] = {"seconds": time.process_time() - began, "lines": own}
    return reach


def _passes(test: pytest.Item) -> bool:
    before = test.session.testsfailed
    test.ihook.pytest_runtest_protocol(item=test, nextitem=None)
    return test.session.testsfailed == before


def _forked(function, *arguments):
    """The function's JSON value, computed in a child; None if a signal ended the child."""
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            with os.fdopen(writing, "w") as pipe:
                json.dump(function(*arguments), pipe)
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)
    os.close(writing)
    with os.fdopen(reading) as pipe:
        text = pipe.read()
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status > 0:
        raise RuntimeError("the trial itself failed, so it says nothing of the tests")
    return json.loads(text) if status == 0 else None
