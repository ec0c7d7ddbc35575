"""A chosen file on its way to the API, with any answers about how to read it."""

import io
import json
from contextlib import AbstractContextManager
from dataclasses import dataclass

from flask import request

from altplan import lifedata
from altplan.errors import InputError
from altplan.rounds import Json
from altplan_services.api import bodies
from altplan_services.api.datasets import MAX_UPLOAD_BYTES
from altplan_services.web import backend, questions
from altplan_services.web.fields import Field, folded

FILE = Field("file", "File", "CSV or a workbook, with a header row. A filled-in data sheet will do.", "data", "file")
OPTIONS = folded("Sheet and encoding", questions.FILE_OPTIONS)


@dataclass(frozen=True)
class Upload:
    content: bytes
    filename: str
    options: dict[str, str]
    """The `sheet` and `encoding`, where given."""

    @classmethod
    def received(cls) -> "Upload":
        """The file of the form that was sent."""
        bodies.require_size(MAX_UPLOAD_BYTES)
        if not (chosen := request.files.get("file")):
            raise InputError("file", "Choose a file.")
        options = {each.name: request.form.get(each.name, "").strip() for each in questions.FILE_OPTIONS}
        return cls(chosen.read(), chosen.filename or "", {key: text for key, text in options.items() if text})

    def asking(self, hints: Json) -> AbstractContextManager[None]:
        """See `questions.asking`."""
        sheet, encoding = self.options.get("sheet"), self.options.get("encoding")
        return questions.asking(
            lambda: lifedata.read_table(self.content, self.filename, sheet=sheet, encoding=encoding).headers, hints
        )

    def store(self, onto: Json | None = None, **labels: str) -> Json:
        """As a new data set, or as the next version of `onto`."""
        hints = onto["hints"] if onto else {}
        given = {key: value for key, value in questions.answers(hints).items() if value is not None}
        if "columns" in given:
            given["columns"] = json.dumps(given["columns"])
        path = ("datasets", onto["id"], "versions") if onto else ("datasets",)
        with self.asking(hints):
            file = io.BytesIO(self.content), self.filename
            return backend.upload(*path, file=file, **labels, **self.options, **given)
