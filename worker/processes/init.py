"""Being a container's first process. It imports nothing heavy, so that it is in place before a signal can come."""

import os
import signal
from contextlib import suppress

PASSED_ON = {signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGQUIT}


def act_as_init() -> None:
    """If this is process 1, fork and return in the child. The parent stays to forward signals and to reap orphans.

    The kernel drops any signal for which process 1 has no handler, and Python runs none while it compiles a kernel.
    """
    if os.getpid() != 1:
        return
    awaited = PASSED_ON | {signal.SIGCHLD}
    before = signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
    if (child := os.fork()) == 0:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
        return
    while True:
        if (number := signal.sigwait(awaited)) in PASSED_ON:
            os.kill(child, number)
        with suppress(ChildProcessError):
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                if ended[0] == child:
                    code = os.waitstatus_to_exitcode(ended[1])
                    os._exit(code if code >= 0 else 128 - code)
