import asyncio

from chargeplan.app.http.key_cache import Latch
from chargeplan.app.service import Service
from chargeplan.worker.settings import Settings


def test_one_keys_uploads_leave_room_for_anothers(tmp_path):
    async def upload(service, key, started):
        async with service.slot_for_large_work(key):
            started.append(key)
            await asyncio.Event().wait()

    async def started_of(*keys):
        service, started = Service(f"unix://{tmp_path}/unused.sock", Settings(), Latch()), []
        uploads = [asyncio.create_task(upload(service, key, started)) for key in keys]
        await asyncio.sleep(0)
        for task in uploads:
            task.cancel()
        return started

    assert asyncio.run(started_of("a", "a", "a", "b", "c")) == ["a", "b"]
