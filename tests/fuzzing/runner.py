"""Feeds inputs to a parser in another process, so that a hang, a crash or a rush of memory is only a finding."""

import multiprocessing
import sys
import time
import traceback
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from tests.fuzzing.targets import TARGETS, make_input, sound_files
from validator.errors import InputError

SECONDS, MEBIBYTES = 5, 500  # for one input: processor time, and growth of the peak memory
_HUNG = 12  # times the cap, by the clock, since the machine may be busy
_MOST_MEMORY = 4 * 2**30


@dataclass
class Tally:
    read: int = 0
    refused: int = 0
    faults: list[tuple[str, Path]] = field(default_factory=list)  # what happened, and the input


def _peak_mebibytes():
    """0 on Windows, where memory is not capped."""
    if sys.platform == "win32":
        return 0
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def outcome(read, path, seconds=SECONDS, mebibytes=MEBIBYTES):
    """The word read or refused, or else a description of the fault."""
    started, peak = time.process_time(), _peak_mebibytes()
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            read(path)
        result = "read"
    except InputError as error:
        result = "ran out of memory" if isinstance(error.__cause__, MemoryError) else "refused"
        if uncoded := [fault for fault in error.faults if fault.code == "other"]:
            result = f"a fault has no code: {uncoded[0][:80]!a}"
    except BaseException as error:
        frames = traceback.extract_tb(error.__traceback__)
        place = [frames[-1], *(frame for frame in frames if "validator" in Path(frame.filename).parts)][-1]
        result = f"{type(error).__name__} at {Path(place.filename).name}:{place.lineno}: {str(error)[:80]!a}"
    if time.process_time() - started > seconds:
        return f"took over {seconds} s"
    return f"took over {mebibytes} MiB" if _peak_mebibytes() - peak > mebibytes else result


def _serve(connection):
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY, _MOST_MEMORY))
    with suppress(EOFError):
        while True:
            connection.send(outcome(*connection.recv()))


class Worker:
    process = None

    def try_file(self, read, path, seconds=SECONDS):
        if self.process is None:
            context = multiprocessing.get_context("spawn")
            self.connection, theirs = context.Pipe()
            self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
            self.process.start()
            theirs.close()
        try:
            self.connection.send((read, path, seconds))
            result = self.connection.recv() if self.connection.poll(_HUNG * seconds) else "hung"
        except (EOFError, OSError):
            result = "ended the process"
        if result in ("hung", "ended the process") or result.endswith("MiB"):
            self.close()  # a peak that has risen would hide the next one
        return result

    def close(self):
        if self.process:
            self.process.kill()
            self.process.join()
            self.connection.close()
        self.process = None


def fuzz(name, inputs, seed, folder, worker):
    """Inputs that end in a fault stay in `folder`."""
    target, tally = TARGETS[name], Tally()
    path = folder / f"input{target.suffix}"
    path.write_bytes(sound_files(name)[0])
    if (result := worker.try_file(target.read, path, 6 * SECONDS)) != "read":  # this also loads its libraries
        tally.faults.append((f"the sound file was not read: {result}", path))
    for number in range(inputs):
        path.write_bytes(make_input(name, seed, number))
        result = worker.try_file(target.read, path)
        tally.read += result == "read"
        tally.refused += result == "refused"
        if result not in ("read", "refused"):
            tally.faults.append((result, path.replace(folder / f"{name}-{seed}-{number}{target.suffix}")))
    return tally
