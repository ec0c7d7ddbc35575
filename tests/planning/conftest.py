import pytest

from altplan import studies
from altplan.present.view import pictures, tables
from altplan.results.schema import check_result
from altplan.rounds import Finished


@pytest.fixture(scope="module", autouse=True)
def every_result_fits_its_model_and_its_view():
    """Whatever a test runs, be it an example or a rare case: an undeclared key or a wrong type fails that test."""
    advance = studies.advance

    def checked(*arguments):
        step = advance(*arguments)
        if isinstance(step, Finished):
            check_result(step.result)
            tables(step.result)
            pictures(step.result)
        return step

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(studies, "advance", checked)
        yield
