"""Each kind of result has its pictures, they show its numbers, and a notebook gets them."""

import json
from base64 import b64decode
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

import altplan
from altplan.request import read_file
from altplan_services import examples

pytestmark = pytest.mark.xdist_group("results")


def texts(svg):
    return [node.text for node in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


def plots(picture):
    picture.draw(sheet := Figure())
    return sheet.axes


@pytest.mark.parametrize(
    ("example", "expected"),
    [
        ("adhesive-bond", {"ratios": "Failing at use", "estimates": "B10 life (days)", "swarm": "Temperature (°C)"}),
        ("fewest-units", {"size": "This plan: 39", "certificate": "Torque (Nm)"}),
        ("latin-hypercube", {"settings": "Humidity", "life": "Field"}),
        ("lee-table-2", {"efficiency": "Bayesian", "rmse": "150 units"}),
        ("light-bulbs-fit", {"probability": "Time (hours)", "profiles": "Voltage (V)"}),
        ("one-shot-sensitivity", {"tornado": "Intercept", "tornado-error": "True value +5%", "timetable": "stress 40"}),
        ("replan", {"outlook": "Now", "life": "Failed"}),
        ("step-stress", {"profiles": "Time (hours)"}),
    ],
)
def test_each_kind_of_result_has_its_pictures(result_of, example, expected):
    pictures = result_of(example).pictures()
    for name, text in expected.items():
        assert text in texts(pictures[name].svg()), name


def test_the_front_shows_each_plan():
    scenario = read_file(examples.by_name()["own-plan"])["scenario"]
    result = altplan.run({"kind": "pareto", "scenario": scenario, "against": "duration", "points": 4})
    points = [[row["resource"], row["metrics"]["standard_error"]] for row in result.front]
    assert plots(result.pictures()["front"])[0].lines[0].get_xydata().tolist() == points
    assert "Duration (days)" in texts(result.pictures()["front"].svg())


def test_the_life_picture_puts_the_units_at_their_levels_and_the_line_at_the_censoring_time(result_of):
    result = result_of("adhesive-bond")
    bars, life = plots(result.pictures()["life"])
    tops = [tuple(segment[1]) for segment in bars.collections[0].get_segments()]
    assert tops == [(group["stress"]["temperature"], group["units"]) for group in result.plan["groups"]]
    assert [line.get_ydata()[0] for line in life.lines if line.get_label() == "Test ends"] == [183]


def test_the_heat_map_has_each_ratio_in_its_cell(result_of):
    result = result_of("adhesive-bond")
    heat, _ = plots(result.pictures()["ratios"])
    corners = {tuple(case["places"]): case["ratio"] for case in result.ratio_map["cases"]}
    cells = heat.collections[0].get_array()
    assert (cells[0, -1], cells[-1, 0]) == (corners[1, 0], corners[0, 1])
    assert heat.get_title("left") == f"Worst case: {result.metrics['worst_ratio']:.4g}"


def test_a_weibull_fit_is_a_straight_line_of_slope_shape_on_its_paper(result_of):
    result = result_of("pilot-fit")
    times, heights = plots(result.pictures()["probability"])[0].lines[0].get_data()
    assert np.diff(heights) / np.diff(np.log(times)) == pytest.approx(result.fit["shape"], rel=1e-6)


@pytest.mark.parametrize(
    ("life", "text"),
    [({"distribution": ["weibull", "lognormal"]}, "lognormal"), ({"sigma": {"min": 0.5, "max": 0.8}}, "Sigma")],
)
def test_ratios_are_drawn_with_one_range_or_none(life, text):
    request = read_file(examples.by_name()["own-plan"])
    request["scenario"]["life"] |= life
    assert text in texts(altplan.run(request).pictures()["ratios"].svg())


def test_a_notebook_shows_tables_and_plots_with_names_as_text(result_of, tmp_path):
    name = "$x^$ <b>温度"
    result = altplan.Result(json.loads(json.dumps(result_of("own-plan").to_dict()).replace("temperature", name)))
    html = result._repr_html_()
    assert "<b>" not in html
    assert ">$x^$ &lt;b&gt;温度</th>" in html
    assert ">100 °C</td>" in html
    assert f"{name} (°C)" in texts(b64decode(html.partition("base64,")[2].partition('"')[0]))
    result.pictures()["life"].save(tmp_path / "life.png")
    assert (tmp_path / "life.png").read_bytes().startswith(b"\x89PNG")
