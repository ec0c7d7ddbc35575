"""A request as the YAML that a person would write."""

import re

import yaml

from altplan.rounds import Json


class Dumper(yaml.SafeDumper):
    """Quotes text that YAML 1.2 would read as a number, such as a group named 1e3."""


Dumper.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?$"), None
)


def request_text(request: Json) -> str:
    return yaml.dump(request, Dumper=Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=100)
