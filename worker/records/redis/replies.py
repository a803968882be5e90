"""Replies as the types that they have here. redis-py declares each as a union of every protocol's and mode's."""

from collections.abc import Iterable
from typing import cast


def raw(reply: object) -> bytes:
    return cast(bytes, reply)


def text(reply: object) -> str:
    return raw(reply).decode()


def texts(replies: Iterable[object]) -> list[str]:
    return [text(reply) for reply in replies]


def scored(replies: object) -> list[tuple[bytes, float]]:
    """Return a sorted set's reply typed as (member, score) pairs."""
    return cast(list[tuple[bytes, float]], replies)
