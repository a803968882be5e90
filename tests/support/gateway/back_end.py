"""A back end that bills: it numbers the transactions, and keeps every call that it is sent."""

import asyncio
import json
from contextlib import suppress
from itertools import count

from websockets import ConnectionClosed

FIRST_ID = 5000


class BackEnd:
    def __init__(self):
        self.seen, self.sockets, self.answers = [], {}, {}
        self.numbers, self.ids = {}, count()

    async def serve(self, name, socket):
        self.sockets[name] = socket
        with suppress(ConnectionClosed):
            while True:
                kind, call_id, *rest = json.loads(await socket.recv())
                if kind == 2:
                    self.seen.append((name, *rest))
                    await socket.send(json.dumps([3, call_id, self.answer(name, *rest)]))
                elif waiting := self.answers.pop((name, call_id), None):
                    waiting.set_result(rest[0])

    def answer(self, name, action, payload):
        accepted, time = {"status": "Accepted"}, {"currentTime": "2027-03-01T00:00:00Z"}
        if action == "StartTransaction":
            number = self.numbers.setdefault((name, json.dumps(payload)), FIRST_ID + len(self.numbers))
            return {"transactionId": number, "idTagInfo": accepted}
        return {"BootNotification": accepted | time | {"interval": 300}, "Heartbeat": time}.get(action, {})

    async def call(self, name, action, payload):
        call_id = str(next(self.ids))
        answer = self.answers[name, call_id] = asyncio.get_running_loop().create_future()
        await self.sockets[name].send(json.dumps([2, call_id, action, payload]))
        return await answer
