"""Other processes, for work that holds the interpreter's lock or that must not take its caller down with it."""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from queue import Empty, SimpleQueue
from threading import Lock, Thread
from typing import IO, Any

from validator.engine.cores import POLL_SECONDS, Stop, checkpoint

# Unlike multiprocessing's, it does not run the user's script again. -P keeps the current folder off the path.
_PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; from validator.engine.workers import serve; serve()"
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class WorkerDied(Exception):
    """The other process has ended."""


class Channel:
    """Messages to and from another process. A thread reads them as they come, so that no sender waits."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes], ended: Callable[[], None]) -> None:
        self._outgoing, self._messages = outgoing, SimpleQueue[bytes]()
        self.reader = Thread(target=self._read, args=(incoming, ended), daemon=True)
        self.reader.start()

    def _read(self, incoming: IO[bytes], ended: Callable[[], None]) -> None:
        with incoming:
            while (size := int.from_bytes(incoming.read(8))) and len(message := incoming.read(size)) == size:
                self._messages.put(message)
        self._messages.put(b"")
        ended()

    def send(self, message: Any) -> None:
        content = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        with suppress(OSError, ValueError):  # if the other has ended, `receive` says so
            self._outgoing.writelines([len(content).to_bytes(8), content])
            self._outgoing.flush()

    def receive(self) -> Any:
        while True:
            checkpoint()
            with suppress(Empty):
                if content := self._messages.get(timeout=POLL_SECONDS):
                    return pickle.loads(content)
                self._messages.put(content)
                raise WorkerDied


def serve() -> None:
    """A worker's whole life. It ends at once when its parent does."""

    def end() -> None:
        shutil.rmtree(os.environ["TMPDIR"], ignore_errors=True)
        os._exit(0)

    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for standard in (0, 1):  # what a library prints must not enter the channel
        os.dup2(os.open(os.devnull, os.O_RDWR), standard)
    channel = Channel(incoming, outgoing, end)
    try:
        channel.receive()(channel)
    except WorkerDied:
        channel.reader.join()
    except BaseException:
        sys.excepthook(*sys.exc_info())
        os._exit(1)
    os._exit(0)


class Worker(Channel):
    """A process that calls `target` with its end of the channel. It never hears Ctrl-C: its parent closes it."""

    def __init__(self, target: Callable[[Channel], None]) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="validator-", ignore_cleanup_errors=True)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | {"TMPDIR": self._scratch.name},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert self.process.stdin and self.process.stdout
        super().__init__(self.process.stdout, self.process.stdin, lambda: None)
        self.send(target)

    def close(self) -> None:
        if sys.platform != "win32" and self.process.returncode is None:
            with suppress(OSError):  # with the processes that it started itself
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            self._outgoing.close()
        self.reader.join()
        self._scratch.cleanup()


def _answer_calls(work: Callable[[Any], Any], channel: Channel) -> None:
    while True:
        item = channel.receive()
        try:
            channel.send((work(item), None))
        except Exception as error:
            channel.send((None, error))


@contextmanager
def in_processes(work: Callable[[Any], Any]) -> Iterator[Callable[[Any], Any]]:
    """`work`, done by a worker for each thread that calls it at one time. A worker that dies costs only its call."""
    lock, started, idle, is_open = Lock(), list[Worker](), list[Worker](), True

    def call(item: Any) -> Any:
        with lock:
            if not is_open:
                raise Stop
            if not idle:
                started.append(Worker(partial(_answer_calls, work)))
            worker = idle.pop() if idle else started[-1]
        worker.send(item)
        try:
            result, error = worker.receive()
        except WorkerDied:
            raise WorkerDied(f"exit code {worker.process.wait()}") from None
        idle.append(worker)
        if error:
            raise error
        return result

    try:
        yield call
    finally:
        with lock:
            is_open = False
        for worker in started:
            worker.close()
