"""Runs pypmml's Java engine for as long as a sample takes to score.

pypmml's own launcher leaves a process-wide gateway open to every local user, so its jars are started
here instead: on loopback, behind a token, and stopped afterwards.
"""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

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
def _java_machine(rows: int) -> Iterator[Any]:
    jars = Path(str(import_extra("pypmml", "pmml", _PURPOSE).__file__)).parent / "jars"
    py4j = import_extra("py4j.java_gateway", "pmml", _PURPOSE)
    java = find_java()
    # The optimising compiler pays for itself only on a large sample.
    quick_start = ["-XX:TieredStopAtLevel=1"] if rows <= _ROWS_A_CALL else []
    with ExitStack() as cleanup:
        try:
            port, token, process = py4j.launch_gateway(
                classpath=str(jars / "*"),
                javaopts=["-XX:+UseSerialGC", *quick_start],
                java_path=java,
                die_on_exit=True,
                enable_auth=True,
                return_proc=True,
                redirect_stdout=cleanup.enter_context(Path(os.devnull).open("w")),
            )
        except (OSError, ValueError) as error:
            message = f"Java ({java}) did not start. Check that `java -version` works."
            raise refusal("java_broken", message) from error
        cleanup.callback(process.stdin.close)
        cleanup.callback(process.wait)
        cleanup.callback(process.kill)
        gateway = py4j.JavaGateway(
            gateway_parameters=py4j.GatewayParameters(port=port, auth_token=token.decode())
        )
        cleanup.callback(gateway.shutdown)
        yield gateway.jvm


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
