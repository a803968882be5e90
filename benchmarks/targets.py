"""Printing measurements beside their targets."""

import sys


class Targets:
    """The process ends with status 1 if a target was missed."""

    def __init__(self) -> None:
        self.missed = 0

    def at_most(self, name: str, value: float, target: float) -> None:
        self.show(name, value, f"at most {target:,g}", value <= target)

    def at_least(self, name: str, value: float, target: float) -> None:
        self.show(name, value, f"at least {target:,g}", value >= target)

    def show(self, name: str, value: float, target: str, met: bool) -> None:
        self.missed += not met
        print(
            f"{name:<58}{value:>12,.{0 if value >= 1000 else 3}f}   {target:<18}{'' if met else 'MISSED'}", flush=True
        )

    def __enter__(self) -> "Targets":
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        if kind is None:
            sys.exit(bool(self.missed))
