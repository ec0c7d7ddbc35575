"""The verdict on a finished test."""

from altplan.engine.curves import phase_shares
from altplan.kinds.demonstrate.assumed import Assumptions
from altplan.kinds.demonstrate.judgement import Judgement
from altplan.kinds.demonstrate.request import Demonstrate
from altplan.kinds.demonstrate.verdict_cautions import cautions, risks
from altplan.kinds.demonstrate.verdict_text import verdict_summary
from altplan.lifedata import Observations
from altplan.rounds import Json


def judge(request: Demonstrate, assumptions: Assumptions, observations: Json) -> Json:
    """The keys of the result that are this kind's own."""
    test = Judgement(request, assumptions, Observations.from_json(observations))
    verdict = test.verdict()
    return {
        "summary": verdict_summary(request.scenario, verdict),
        "demonstration": verdict,
        **phase_shares(request.scenario, test.model),
        "risks": list(risks(test)),
        "warnings": cautions(test, verdict),
    }
