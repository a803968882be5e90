"""Having a workbook read by a process of its own, which can die without harm to this one."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator

from chargeplan.app.reading.questions import unreadable
from chargeplan.app.reading.tables.sheets import Row, Sheet
from chargeplan.app.reading.workbook import child

# The child limits its own processor time, which a busy machine does not use up. This is for one that hangs idle.
LONGEST_WAIT_SECONDS = 120


def workbook_sheets(content: bytes) -> list[Sheet]:
    # A new interpreter, since a fork of a process with threads may deadlock. It finds modules where this one does.
    command = [sys.executable, "-P", "-m", child.__name__]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "RUST_BACKTRACE": "0"}
    try:
        ended = subprocess.run(
            command, input=content, capture_output=True, env=environment, timeout=LONGEST_WAIT_SECONDS
        )
    except subprocess.TimeoutExpired:
        raise unreadable(child.TOO_COSTLY) from None
    if ended.returncode < 0:
        raise unreadable(child.TOO_COSTLY)
    if ended.returncode == child.REFUSED:
        raise unreadable(ended.stdout.decode())
    if ended.returncode:
        raise RuntimeError(f"the workbook reader failed: {ended.stderr.decode(errors='replace')[-2000:]}")
    sheets = (sheet.splitlines() for sheet in ended.stdout.split(child.END_OF_SHEET)[:-1])
    return [Sheet(rows_in(lines), "", *json.loads(about)) for about, *lines in sheets]


def rows_in(lines: list[bytes]) -> Iterator[Row]:
    """Return the rows, parsed lazily a line at a time, since parsing JSON keeps other threads waiting."""
    return (Row(*json.loads(line)) for line in lines)
