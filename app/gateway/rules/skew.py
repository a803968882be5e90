"""How far a charger's clock is off, told apart from how late its messages are."""

from dataclasses import dataclass

FAST_SECONDS, SLOW_SECONDS = 30, 90  # a clock within these counts as right. A message may itself be a minute late
STEADY_SECONDS, APART_SECONDS = 10, 30  # two stamps that are equally far behind, and came so far apart, are no backlog
HOUR, UNSET_SECONDS = 3600, 60 * 86_400


@dataclass
class Skew:
    seconds: float = 0  # by which the clock is ahead. It is 0 for one that is about right
    behind: tuple[float, float] | None = None  # (received, offset) of an earlier stamp that seemed late

    def observe(self, stamp: float, received: float) -> None:
        offset = stamp - received
        is_steady = False
        if self.behind and abs(offset - self.behind[1]) <= STEADY_SECONDS:
            is_steady = received - self.behind[0] >= APART_SECONDS
        else:
            self.behind = received, offset
        is_a_time_zone = abs(offset - HOUR * round(offset / HOUR)) <= STEADY_SECONDS and abs(offset) <= 14 * HOUR
        is_unset = offset < -UNSET_SECONDS and offset < self.seconds - UNSET_SECONDS
        if offset >= self.seconds - SLOW_SECONDS or is_steady or is_a_time_zone or is_unset:
            self.seconds = 0 if -SLOW_SECONDS <= offset <= FAST_SECONDS else offset

    def true_time(self, stamp: float | None, now: float) -> float:
        """Return when something happened that the charger has stamped. It is never in the future."""
        return now if stamp is None else min(now, stamp - self.seconds)
