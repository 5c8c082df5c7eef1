"""The command, run in the test's own process."""

import io
import os
import sys
from contextlib import redirect_stderr, redirect_stdout
from unittest import mock

from sweep.cli import main


def sweep_command(*words, status=0):
    """Its standard output and standard error."""
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["sweep", *map(str, words)]),
        mock.patch.dict(os.environ),
        mock.patch("sweep.execution.stopping.stop_on_signals"),
        mock.patch("sweep.execution.stopping.disarm"),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        try:
            found = main()
        except SystemExit as end:
            found = end.code
    assert (found or 0) == status, err.getvalue()
    return out.getvalue(), err.getvalue()


def refusal(*words):
    return sweep_command(*words, status=2)[1]
