"""Answering a charger's calls, by the gateway itself or through the back end.

A start or a stop is confirmed only once the service has it. Until then the charger keeps it, and sends it again.
"""

import asyncio

from chargeplan.app.gateway.chargers.upstream import Answer, Upstream
from chargeplan.app.gateway.protocol import loose
from chargeplan.app.gateway.protocol.frames import Call, Error, Result
from chargeplan.app.gateway.protocol.news import Boot, Identified, Sample, Start, Status, Stop
from chargeplan.app.gateway.protocol.version import Dialect, Verdict
from chargeplan.app.gateway.site.points import Charger, Transaction
from chargeplan.app.gateway.site.stays import Stays

BOOT_SECONDS = 10  # no profile can go out until a boot is answered, so the back end gets no longer
ANSWERED_WHILE_DOWN = ("BootNotification", "Heartbeat", "StatusNotification")


class Taken:
    """A call whose news the gateway has taken in."""

    def __init__(self, call: Call, verdict: Verdict) -> None:
        self.call, self.verdict = call, verdict
        self.started: Transaction | None = None
        self.must_be_stored = self.is_a_boot = False


class Answerer:
    def __init__(self, stays: Stays, charger: Charger, dialect: Dialect, upstream: Upstream | None) -> None:
        self.stays, self.charger, self.dialect, self.upstream = stays, charger, dialect, upstream
        self.unseen_boot: Call | None = None  # one that the back end has missed

    def take(self, call: Call) -> Taken:
        """Act on what a call tells. Calls must be taken in the order in which they came."""
        stays, charger, now = self.stays, self.charger, self.stays.site.now()
        taken = Taken(call, Verdict(now, stays.accepts(self.dialect.tag_in(call.payload))))
        all_news = self.dialect.news_in(call.action, call.payload)
        if stamps := [news.stamp for news in all_news if not isinstance(news, Boot) and news.stamp is not None]:
            was_right = not charger.skew.seconds
            charger.skew.observe(max(stamps), now)
            if was_right != (not charger.skew.seconds):
                stays.site.touch()
        for news in all_news:
            if not isinstance(news, Boot) and isinstance(news.transaction, str) and news.connector:
                charger.connectors = dict([*charger.connectors.items(), (news.transaction, news.connector)][-32:])
            match news:
                case Boot():
                    taken.is_a_boot = True
                case Start():
                    self.start(news, taken)
                case Identified():
                    stays.identify(charger, news)
                case Sample():
                    stays.take_sample(charger, news)
                case Status():
                    stays.take_status(charger, news)
                case Stop():
                    stays.stop(charger, news)
            taken.must_be_stored |= isinstance(news, Start | Stop)
        return taken

    def start(self, start: Start, taken: Taken) -> None:
        name = start.transaction
        if name is None:
            name = self.stays.number_for(self.charger, start)
            taken.verdict = taken.verdict._replace(transaction=name)
            start = start if self.upstream else start._replace(transaction=name)
        taken.started = self.stays.start(self.charger, start, name)

    async def answer(self, taken: Taken) -> Answer | None:
        """Return the answer to a call, or None to leave the charger to send it again."""
        answer = await self.from_back_end(taken, self.upstream) if self.upstream else self.own_answer(taken)
        if answer and taken.must_be_stored:
            await self.stays.stored(self.charger)
        return answer

    def own_answer(self, taken: Taken) -> Answer:
        call, verdict = taken.call, taken.verdict._replace(now=self.stays.site.now())
        payload = self.dialect.answer(call.action, call.payload, verdict)
        return (
            Error(call.id, "NotImplemented", "the action is not known") if payload is None else Result(call.id, payload)
        )

    async def from_back_end(self, taken: Taken, upstream: Upstream) -> Answer | None:
        call = taken.call
        if taken.must_be_stored:
            answer = await self.billed_once(call, upstream)
        else:
            answer = await (upstream.forward(call, BOOT_SECONDS) if taken.is_a_boot else upstream.forward(call))
        number = loose.whole(answer.payload.get("transactionId")) if isinstance(answer, Result) else None
        if number is not None and taken.started and call.action == "StartTransaction":
            self.stays.number(self.charger, taken.started, number)
        if answer or call.action in self.dialect.transaction_actions:
            return answer and answer._replace(id=call.id)
        if call.action in ANSWERED_WHILE_DOWN:
            self.unseen_boot = call if taken.is_a_boot else self.unseen_boot
            return self.own_answer(taken)
        return Error(call.id, "InternalError", "the back end cannot be reached")

    async def billed_once(self, call: Call, upstream: Upstream) -> Answer | None:
        """Forward a start or a stop, unless it repeats the last one, which the back end has answered."""
        last = self.charger.last_billed
        if last is None or last[0][1:] != call[1:] or not last[1].done() or last[1].result() is None:
            last = self.charger.last_billed = call, asyncio.create_task(upstream.forward(call))
        return await asyncio.shield(last[1])
