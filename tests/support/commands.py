"""Runs `ecg-cds` in this process, through its real entry point."""

import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from io import StringIO
from unittest.mock import patch

import pytest

from cds_service.cli import main
from tests.support.service import clean_environment


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def lines(self):
        return [json.loads(line) for line in self.out.splitlines()]


def ecg_cds(*arguments, **env):
    out, err = StringIO(), StringIO()
    environment = clean_environment() | {"COLUMNS": "200"} | {name: str(value) for name, value in env.items()}
    with (
        patch.object(sys, "argv", ["ecg-cds", *map(str, arguments)]),
        patch.dict("os.environ", environment, clear=True),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    code = ended.value.code
    return Ran(1, out.getvalue(), code) if isinstance(code, str) else Ran(code or 0, out.getvalue(), err.getvalue())
