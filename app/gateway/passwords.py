"""The files of a gateway: its chargers' passwords, hashed, and the id tags that may charge."""

import csv
import hashlib
import hmac
import json
import re
import secrets
from pathlib import Path

from chargeplan.solver.inputs.errors import Fault, InvalidInputError

COST = 2**12  # of scrypt. Hundreds of chargers may log in at once, so it is low, and passwords must be long
HASH = re.compile(r"scrypt\$(\d{1,5})\$([0-9a-f]{32})\$([0-9a-f]{64})")
HEX_KEY = re.compile(rb"([0-9a-fA-F]{2}){16,}")


def as_key(password: bytes) -> bytes:
    """Return the bytes that a password stands for. Some chargers send a binary key, and others its hex."""
    return bytes.fromhex(password.decode()) if HEX_KEY.fullmatch(password) else password


def hashed(password: bytes, salt: bytes | None = None, cost: int = COST) -> str:
    salt = salt or secrets.token_bytes(16)
    return f"scrypt${cost}${salt.hex()}${hashlib.scrypt(as_key(password), salt=salt, n=cost, r=8, p=1, dklen=32).hex()}"


def matches(password: bytes, stored: str) -> bool:
    cost, salt = stored.split("$")[1:3]
    return hmac.compare_digest(hashed(password, bytes.fromhex(salt), int(cost)), stored)


def text_of(path: Path, option: str) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InvalidInputError(Fault(field=option, message=f"{path}: {error.strerror}")) from None
    is_utf16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    return content.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace")


def read_passwords(path: Path) -> dict[str, str]:
    try:
        found = json.loads(text_of(path, "--passwords"))
    except json.JSONDecodeError:
        found = None
    if not isinstance(found, dict) or not all(HASH.fullmatch(str(stored)) for stored in found.values()):
        raise InvalidInputError(Fault(field="--passwords", message=f"{path} was not written by `chargeplan password`"))
    return found


def write_password(path: Path, charge_point_id: str, password: bytes | None) -> None:
    """Set a charge point's password, or with None remove it. A running gateway never sees half a file."""
    found = read_passwords(path) if path.exists() and path.stat().st_size else {}
    found.pop(charge_point_id, None)
    found |= {} if password is None else {charge_point_id: hashed(password)}
    new = path.with_name(f".{path.name}.new")
    mode = path.stat().st_mode & 0o777 if path.exists() else 0o600
    new.touch(mode)
    new.write_text(json.dumps(found, indent=2))
    new.replace(path)


def read_tags(path: Path) -> frozenset[str]:
    """Return the id tags in a file, in lower case: the first cell of each line, but for comments."""
    lines = (line.strip() for line in text_of(path, "--tags").splitlines())
    rows = csv.reader(re.sub(r"[;\t]", ",", line) for line in lines if line and not line.startswith("#"))
    return frozenset(tag for row in rows if (tag := row[0].strip().casefold()))
