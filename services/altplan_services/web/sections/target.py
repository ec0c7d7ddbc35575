"""What the test is to estimate, and how its precision is checked."""

from altplan_services.web.fields import Choice, Field

_TARGET = "scenario.target"

# fmt: off
QUESTION = [
    Field("target", "Estimate, at the use level", "The plan makes this as precise as it can.", kind="select", choices=(
        Choice("quantile", "A percentile (B life)"),
        Choice("mean", "The mean life", {f"{_TARGET}.mean": True}),
        Choice("reliability", "The reliability at a time"),
    )),
    Field("quantile", "Percent failed", "10 is the B10 life.", f"{_TARGET}.quantile", "percent", "10", required=True,
          when={"target": ["quantile"]}),
    Field("mission", "Time to survive", "Such as the warranty period.", f"{_TARGET}.reliability_at", required=True,
          when={"target": ["reliability"]}, unit_from="time_unit"),
    Field("confidence", "Confidence", "Of the two-sided interval.", f"{_TARGET}.confidence", "percent", "95"),
]
SEED = Field("seed", "Seed", "Makes the run repeatable. Leave empty for a random one.", "seed")
CHECKING = [
    Field("replicates", "Simulated tests", "They check the plan's precision. Leave empty to skip.", "replicates",
          default="5000"),
    SEED,
]
# fmt: on
