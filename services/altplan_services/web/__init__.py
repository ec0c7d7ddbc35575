"""The web page. It is a client of the API, so it can do and see nothing that the API would refuse.

Pages are rendered here. A form is sent by `static/forms.js` and answered in JSON, with where to go next or with the
fields at fault, so a refusal never takes away what was typed.
"""

from flask import Flask

from altplan_services import api
from altplan_services.api.context import Service
from altplan_services.web import (
    comparing,
    datasets,
    editor,
    estimates,
    fitting,
    jobs,
    planning,
    prefixing,
    proving,
    scenarios,
    schedules,
    shell,
    signin,
)

_PARTS = (
    *(shell, signin, planning, editor, jobs, scenarios, comparing),
    *(datasets, fitting, estimates, proving, schedules),
)


def create_app(service: Service) -> Flask:
    """The API, with the page on top."""
    app = api.create_app(service)
    app.after_request(prefixing.add_prefix)  # first, so that it runs after the parts' own
    for part in _PARTS:
        app.register_blueprint(part.pages)
    return app
