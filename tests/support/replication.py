"""Redis on more than one server, for tests and benchmarks: replicas, Sentinels, and an address that can be moved."""

import signal
import socket
import threading
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from tests.support.service import RedisServer, eventually

NAME = "chargeplan"
QUICK_SYNC = ("--repl-diskless-sync-delay", 0, "--repl-diskless-load", "swapdb")


def replica_of(primary, folder):
    replica = RedisServer(folder, *QUICK_SYNC, "--replicaof", "127.0.0.1", primary.port)
    eventually(lambda: is_in_step(replica))
    return replica


def is_in_step(replica):
    return replica.client.info("replication").get("master_link_status") == "up"


class Sentinel(RedisServer):
    def __init__(self, folder, primary, quorum, down_after_seconds):
        folder.mkdir()
        (folder / "sentinel.conf").write_text(
            f"sentinel monitor {NAME} 127.0.0.1 {primary.port} {quorum}\n"
            f"sentinel down-after-milliseconds {NAME} {round(1000 * down_after_seconds)}\n"
            f"sentinel failover-timeout {NAME} 5000\n"
        )
        super().__init__(folder)

    def arguments(self):
        return ["sentinel.conf", "--sentinel", "--bind", "127.0.0.1", "--port", str(self.port)]


class WatchedRedis(ExitStack):
    """A primary, two replicas, and Sentinels that know them all."""

    def __init__(self, folder, sentinels=3, down_after_seconds=1):
        super().__init__()
        folder = Path(folder)
        with ExitStack() as started:
            first = started.enter_context(RedisServer(folder / "redis-0", *QUICK_SYNC))
            self.servers = [first, *(started.enter_context(replica_of(first, folder / f"redis-{n}")) for n in (1, 2))]
            self.sentinels = [
                started.enter_context(Sentinel(folder / f"sentinel-{n}", first, sentinels // 2 + 1, down_after_seconds))
                for n in range(sentinels)
            ]
            self.wait_until_whole()
            self.push(started.pop_all())
        self.url = f"redis+sentinel://{','.join(f'127.0.0.1:{one.port}' for one in self.sentinels)}/{NAME}/0"

    @property
    def primary(self):
        return self.primary_named_by(self.sentinels[-1])

    def primary_named_by(self, sentinel):
        _, port = sentinel.client.sentinel_get_master_addr_by_name(NAME, return_responses=True)
        return next(server for server in self.servers if server.port == int(port))

    @property
    def replicas(self):
        primary = self.primary
        return [server for server in self.servers if server is not primary]

    def rejoin(self, server):
        server.options = [*map(str, QUICK_SYNC), "--replicaof", "127.0.0.1", str(self.primary.port)]
        server.start()
        self.wait_until_whole()

    def wait_until_whole(self):
        def knows_all(sentinel):
            state, replicas = sentinel.client.sentinel_master(NAME), sentinel.client.sentinel_slaves(NAME)
            well = [one for one in replicas if one["flags"] == "slave" and one["master-link-status"] == "ok"]
            return len(well) == 2 and state["num-other-sentinels"] == len(self.sentinels) - 1

        eventually(lambda: all(map(knows_all, self.sentinels)))


class MovableAddress:
    """Sends new connections to `target` and leaves old ones where they are, as a name in the DNS does."""

    def __init__(self, target):
        self.target, self.listener = target, socket.create_server(("127.0.0.1", 0))
        self.url = f"redis://127.0.0.1:{self.listener.getsockname()[1]}/0"
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        with suppress(OSError):
            while near := self.listener.accept()[0]:
                try:
                    far = socket.create_connection(("127.0.0.1", self.target.port))
                except ConnectionError:
                    near.close()
                    continue
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self.relay, args=ends, daemon=True).start()

    @staticmethod
    def relay(source, sink):
        with source, suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(65536):
                sink.sendall(data)
            sink.shutdown(socket.SHUT_RDWR)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()


@contextmanager
def frozen(*servers):
    for server in servers:
        server.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        for server in servers:
            server.process.send_signal(signal.SIGCONT)
