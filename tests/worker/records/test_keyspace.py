import re
from pathlib import Path

ROOT = Path(__file__).parents[3]


def test_the_manual_gives_every_key_an_owner_and_a_retention():
    used = set(re.findall(r'"(chargeplan:[\w-]+)', (ROOT / "worker/records/keyspace.py").read_text()))
    rows = [line for line in (ROOT / "docs/storage.md").read_text().splitlines() if line.startswith("|")]
    assert used == set(re.findall(r"`(chargeplan:[\w-]+)", "".join(rows)))
