"""Runs pypmml's Java engine for as long as a sample takes to score.

pypmml's own launcher leaves a process-wide gateway open to every local user, so its jars are started
here instead: on loopback, behind a token, and stopped afterwards.
"""

import json
import logging
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from contextvars import copy_context
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen
from threading import Event, Thread
from typing import Any

import pandas as pd

from validator.engine.cores import POLL_SECONDS, Stop, checkpoint, cores_allowed
from validator.errors import import_extra, refusal

_ROWS_A_CALL = 20_000
_PURPOSE = "Scoring a PMML model"


def find_java() -> str:
    home = os.environ.get("JAVA_HOME")
    java = (home and shutil.which("java", path=Path(home) / "bin")) or shutil.which("java")
    if not java:
        raise refusal(
            "java_missing",
            "scoring a PMML model needs Java 8 or later, and none was found on PATH or in JAVA_HOME. "
            "Install it, for example with: apt-get install default-jre-headless",
        )
    return java


@contextmanager
def _killed_on_cancel(process: Popen[bytes]) -> Iterator[None]:
    """A call into Java cannot be interrupted, but it fails at once when the process is gone."""
    # py4j reports that failure to the root logger, which would print it if it had no handler.
    ended, quiet = Event(), logging.NullHandler()

    def watch() -> None:
        try:
            while not ended.wait(POLL_SECONDS):
                checkpoint()
        except Stop:
            logging.root.addHandler(quiet)
            process.kill()

    (watcher := Thread(target=copy_context().run, args=(watch,), daemon=True)).start()
    try:
        yield
    except Exception:
        checkpoint()
        raise
    finally:
        ended.set()
        watcher.join()
        logging.root.removeHandler(quiet)


@contextmanager
def _java_machine(rows: int) -> Iterator[Any]:
    """Not by py4j's launcher either, which gives no hold on the process until it has answered."""
    jars = Path(str(import_extra("pypmml", "pmml", _PURPOSE).__file__)).parent / "jars"
    py4j = import_extra("py4j.java_gateway", "pmml", _PURPOSE)
    command = [java := find_java(), "-classpath", f"{py4j.find_jar_path()}{os.pathsep}{jars / '*'}"]
    command += ["-XX:+IgnoreUnrecognizedVMOptions", f"-XX:ActiveProcessorCount={cores_allowed()}"]
    # The optimising compiler pays for itself only on a large sample.
    command += ["-XX:+UseSerialGC", *["-XX:TieredStopAtLevel=1"] * (rows <= _ROWS_A_CALL)]
    command += ["py4j.GatewayServer", "--die-on-broken-pipe", "--enable-auth", "0"]
    with ExitStack() as cleanup:
        try:
            process = cleanup.enter_context(Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL))
            cleanup.callback(process.kill)
            cleanup.enter_context(_killed_on_cancel(process))
            assert process.stdout
            with process.stdout as answer:  # closed, so that Java never waits for a reader
                port, token = int(answer.readline()), answer.readline().decode().rstrip("\r\n")
        except (OSError, ValueError) as error:
            message = f"Java ({java}) did not start. Check that `java -version` works."
            raise refusal("java_broken", message) from error
        settings = py4j.GatewayParameters(port=port, auth_token=token, enable_memory_management=False)
        yield cleanup.enter_context(closing(py4j.JavaGateway(gateway_parameters=settings))).jvm


class Engine:
    """Java starts with the first batch of a session, and stops at the session's end."""

    def __init__(self, content: bytes) -> None:
        self._content = content
        self._cleanup: ExitStack | None = None
        self._model: Any = None

    @contextmanager
    def session(self) -> Iterator[ExitStack]:
        if self._cleanup is not None:
            yield self._cleanup
            return
        try:
            with ExitStack() as self._cleanup:
                yield self._cleanup
        finally:
            self._cleanup = self._model = None

    def run(self, table: pd.DataFrame) -> pd.DataFrame:
        """The model's outputs for every row."""
        protocol = import_extra("py4j.protocol", "pmml", _PURPOSE)
        parts = []
        with self.session() as cleanup:
            try:
                if self._model is None:
                    jvm = cleanup.enter_context(_java_machine(len(table)))
                    self._model = jvm.org.pmml4s.model.Model.fromBytes(self._content)
                for start in range(0, len(table), _ROWS_A_CALL):
                    checkpoint()
                    chunk = table.iloc[start : start + _ROWS_A_CALL].astype(object)
                    # json keeps every digit of a float; pandas' writer does not.
                    rows = chunk.where(chunk.notna(), None).to_numpy().tolist()
                    answer = json.loads(
                        self._model.predict(json.dumps({"columns": list(table), "data": rows}))
                    )
                    parts.append(pd.DataFrame(answer["data"], columns=answer["columns"]))
            except protocol.Py4JJavaError as error:
                raise ValueError(error.java_exception.toString()) from None  # its text needs the live gateway
        return pd.concat(parts, ignore_index=True)
