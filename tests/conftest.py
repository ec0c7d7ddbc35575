import os

import pytest

pytest.register_assert_rewrite("tests.planning.headlines")


@pytest.fixture(scope="session")
def unavailable():
    """Call it with the reason when a test needs a program that is missing. It skips the test, but fails it in CI."""
    return pytest.fail if os.environ.get("ALTPLAN_REQUIRE_ALL_TESTS") else pytest.skip
