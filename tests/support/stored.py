"""tests/data/format-N*.json hold the keys as a release of format N wrote them. Such a file is never changed."""

import json
from pathlib import Path


def restore(redis, name):
    for command in json.loads((Path(__file__).parents[1] / "data" / f"{name}.json").read_text()):
        redis.execute_command(*(bytes.fromhex(word["hex"]) if isinstance(word, dict) else word for word in command))
    return redis
