"""Make a seeded sample of one-line changes to the statistics, and count those that the planning tests notice."""

import argparse
import importlib
import random
import sys
from collections import Counter, defaultdict
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

import altplan.studies
from tests.mutation.mutants import PACKAGE, forget_cached_properties, mutants_of, source_files
from tests.mutation.trials import Trials

PLANNING = Path(__file__).parents[1] / "planning"
LEFT_OUT = (
    "combinations",
    "examples",
    "properties",
    "lifedata_*",
    "python_api",
    "requests",
    "results",
    "outside_kind",
    "vector_math",
)
"""Tests that are too slow to run for each mutant, or are not of the code that is changed."""


class Survey:
    """A pytest plugin that takes over once the tests are collected."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            print(f"Not used, since it cannot be collected: {report.nodeid}")

    def pytest_internalerror(self, excrepr: object) -> None:
        print(excrepr)

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        for path in source_files():
            importlib.import_module(".".join(path.relative_to(PACKAGE.parent).with_suffix("").parent.parts))
            if path.stem != "__init__":
                importlib.import_module(".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts))
        altplan.studies.warm()
        forget_cached_properties()
        session.config.option.tbstyle = "no"
        trials = Trials(session.items, session.config.cache)
        for name in sorted(trials.tests.keys() - trials.reach.keys()):
            print(f"Not used, since it does not pass as it is: {name}")

        every = [mutant for path in source_files() for mutant in mutants_of(path)]
        if self.options.only:
            every = [mutant for mutant in every if any(part in str(mutant) for part in self.options.only)]
        sample = random.Random(self.options.seed).sample(every, min(self.options.count, len(every)))
        print(f"{len(sample)} of {len(every)} mutants, against {len(trials.reach)} tests", flush=True)
        counts = defaultdict(Counter)
        for mutant in sample:
            verdict = trials.verdict(mutant, self.options.seconds)
            for part in ("in all", mutant.path.relative_to(PACKAGE).parts[0]):
                counts[part][verdict.split(" (")[0]] += 1
            print(f"{verdict:<10} {mutant}", flush=True)
        for part, own in counts.items():
            print(
                f"{part:<10}", ", ".join(f"{own[verdict]} {verdict}" for verdict in ("killed", "timed out", "survived"))
            )
        return True


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tests.mutation", description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="chooses the sample")
    parser.add_argument("--count", type=int, default=60, help="the size of the sample")
    parser.add_argument("--seconds", type=float, default=30, help="the CPU time after which a mutant has survived")
    parser.add_argument("--only", nargs="+", metavar="TEXT", help="mutants whose line of the report holds such a text")
    survey = Survey(parser.parse_args())
    ignored = [f"--ignore-glob=*/test_{name}.py" for name in LEFT_OUT]
    with threadpool_limits(1):
        return pytest.main(
            [
                str(PLANNING),
                "-s",
                "-pno:terminal",
                "-oaddopts=--import-mode=importlib",
                "-pno:unraisableexception",
                "--assert=plain",
                *ignored,
            ],
            plugins=[survey],
        )


if __name__ == "__main__":
    sys.exit(main())
