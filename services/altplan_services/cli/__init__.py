"""The `altplan` command. A new verb is one module and one entry in `_COMMANDS`.

Modules here import little more than click at their top, so that `--help` is quick.
"""

from typing import Any

import click

import altplan
from altplan.errors import ComputationError, InputError
from altplan_services.cli import (
    audit,
    datasets,
    jobs,
    notices,
    report,
    requests,
    run,
    scenarios,
    schedules,
    service,
    tokens,
)
from altplan_services.cli.output import printable, write_any_letter

_COMMANDS = (
    run.run,
    report.report,
    requests.examples,
    requests.validate,
    requests.schema,
    jobs.jobs,
    scenarios.scenarios,
    scenarios.plans,
    datasets.datasets,
    schedules.schedules,
    notices.recipients,
    notices.deliveries,
    audit.audit,
    service.serve,
    service.api,
    service.worker,
    service.scheduler,
    service.migrate,
    service.health,
    tokens.token,
)


class _BadInput(click.ClickException):
    exit_code = 2


class _Altplan(click.Group):
    """Turns the failures that we expect into a message and an exit code: 2 for bad input, 1 for the rest."""

    def invoke(self, ctx: click.Context) -> Any:
        write_any_letter()
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise _BadInput(printable(str(error), keep="\n")) from None
        except (click.ClickException, click.exceptions.Exit, click.Abort):
            raise
        except Exception as error:
            from altplan.client import JobStopped, ServiceError
            from altplan_db.errors import NotFound, Unavailable, WrongSchema
            from altplan_workers.settings import StartupError

            if isinstance(error, Unavailable):
                raise click.ClickException(f"Cannot use the database: {error}") from None
            if isinstance(error, ComputationError | JobStopped | ServiceError | NotFound | WrongSchema | StartupError):
                raise click.ClickException(printable(str(error), keep="\n")) from None
            raise


@click.group(cls=_Altplan, commands=_COMMANDS, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(altplan.__version__, prog_name="altplan")
def main() -> None:
    """Plan accelerated life tests. Start with `altplan examples`, or `altplan serve` for the web page."""
