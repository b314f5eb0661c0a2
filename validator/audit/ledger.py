"""A history of runs in SQLite, in which each entry's hash covers the one before it."""

import shlex
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from validator.audit.destination import check_writable
from validator.audit.provenance import hash_data
from validator.audit.trail import Audit
from validator.common.formatting import counted, printable
from validator.errors import InputError, NotEntered, fault, refusal
from validator.files import windows
from validator.files.confinement import real
from validator.record import Record

Entry = dict[str, Any]

_APPLICATION_ID, _FORMAT = int.from_bytes(b"CMVL"), 1
_START = "0" * 64
_SECONDS_TO_WAIT_FOR_OTHERS = 120
_FACTS = (
    *("recorded", "run_id", "kind", "institution", "model", "reference_date", "verdict", "policy", "user"),
    *("folder", "audit_sha256"),
)
_COLUMNS = ("number", *_FACTS, "previous", "hash")
_SCHEMA = (
    f"CREATE TABLE entries (number INTEGER PRIMARY KEY, {', '.join(f'{c} TEXT NOT NULL' for c in _COLUMNS[1:])})",
    # The chain cannot show that its last link is gone, so its length and end are kept beside it.
    "CREATE TABLE head (entries INTEGER NOT NULL, hash TEXT NOT NULL)",
    f"INSERT INTO head VALUES (0, '{_START}')",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {_FORMAT}",
)
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_ERROR)  # the second: a table or a column is gone


class DamagedLedger(InputError):
    """A ledger that SQLite can no longer read."""


def entry_hash(entry: Entry) -> str:
    return hash_data({name: entry[name] for name in _COLUMNS[:-1]})


@dataclass(frozen=True)
class Chain:
    entries: list[Entry]
    length: int
    head: str

    def faults(self, kept_head: str | None = None) -> list[str]:
        """`kept_head` is a head hash from any earlier day: the chain must pass through it."""
        faults, number, previous = [], 0, _START
        for entry in self.entries:
            if entry["number"] > number + 1:
                faults.append(_removed(number + 1, entry["number"] - 1))
            elif entry["previous"] != previous:
                faults.append(
                    f"Entry {entry['number']} does not follow the one before it: entries were moved or replaced."
                )
            if entry["hash"] != entry_hash(entry):
                faults.append(f"Entry {entry['number']} does not match its hash: it was edited or moved.")
            number, previous = entry["number"], entry["hash"]
        if self.length > number:
            faults.append(_removed(number + 1, self.length))
        elif (self.length, self.head) != (number, previous):
            faults.append("The last entry is not the one that the ledger names as its head.")
        if kept_head is not None and kept_head not in (_START, *(entry["hash"] for entry in self.entries)):
            faults.append("No entry has the head hash that you kept: the ledger was cut short or rewritten.")
        return faults


def _removed(first: int, last: int) -> str:
    return f"Entry {first} was removed." if first == last else f"Entries {first} to {last} were removed."


class Ledger:
    def __init__(self, path: Path) -> None:
        self.path = path

    def prepare(self) -> None:
        """Makes a new ledger or checks an old one, so that a fault shows before the work and not after."""
        windows.check_path(real(self.path), len("-journal"))
        check_writable(self.path.parent)
        real(self.path).parent.mkdir(parents=True, exist_ok=True)
        with self._transaction(writing=True) as database:
            database.execute("UPDATE head SET entries = entries")  # only a write shows a read-only file
            faults = self._chain(database).faults()
        if faults:
            message = (
                f"{self.path}: the ledger has {counted(len(faults), 'fault')}. {faults[0]} "
                "Keep it as evidence, and restore a copy or start another."
            )
            raise refusal("ledger_altered", message, file=self.path)

    def not_entered(self, folder: Path, cause: Exception) -> NotEntered:
        quote = '"{}"'.format if windows.IS_WINDOWS else shlex.quote
        return NotEntered(
            f"{folder} was written whole, but not entered in the ledger: {str(cause).rstrip('.')}. Once that is "
            f"mended, run: validator ledger add {quote(str(real(self.path)))} {quote(str(real(folder)))}"
        )

    def enter_written(self, record: Record, audit: Audit, folder: Path) -> None:
        """For a run that is already on disk, and need not be made again if this fails."""
        try:
            self.append(record, audit, folder)
        except (InputError, OSError) as error:
            raise self.not_entered(folder, error) from error

    def append(self, record: Record, audit: Audit, folder: Path, unless_present: bool = False) -> bool:
        """Whether an entry was made."""
        facts = record.subject.model_dump() | {
            "run_id": audit.id,
            "kind": record.kind,
            "verdict": record.verdict or "",
            "policy": f"{record.policy.get('name', '')} {record.policy.get('version', '')}".strip(),
            "user": audit.user,
            "folder": str(real(folder)),
            "audit_sha256": audit.sha256,
        }
        with self._transaction(writing=True) as database:
            present = "SELECT 1 FROM entries WHERE audit_sha256 = ?"
            if unless_present and database.execute(present, [audit.sha256]).fetchone():
                return False
            length, head = self._head(database)
            facts["recorded"] = datetime.now(UTC).isoformat(timespec="seconds")
            entry: Entry = {"number": length + 1, **{name: printable(facts[name]) for name in _FACTS}}
            entry["previous"] = head
            entry["hash"] = entry_hash(entry)
            database.execute(f"INSERT INTO entries VALUES ({', '.join(f':{c}' for c in _COLUMNS)})", entry)
            database.execute("UPDATE head SET entries = :number, hash = :hash", entry)
        return True

    def read(self) -> Chain:
        if not self.path.is_file():
            raise refusal("file_missing", f"{self.path}: there is no such ledger.", file=self.path)
        with self._transaction(writing=False) as database:
            return self._chain(database)

    def _damaged(self, cause: object) -> DamagedLedger:
        message = f"{self.path}: the ledger is damaged ({cause})."
        return DamagedLedger(fault("ledger_damaged", message, file=self.path))

    def _head(self, database: sqlite3.Connection) -> tuple[int, str]:
        match database.execute("SELECT entries, hash FROM head").fetchall():
            case [(int(length), str(head))]:
                return length, head
        raise self._damaged("its head is gone")

    def _chain(self, database: sqlite3.Connection) -> Chain:
        rows = database.execute(f"SELECT {', '.join(_COLUMNS)} FROM entries ORDER BY number").fetchall()
        if not all(isinstance(row[0], int) for row in rows):
            raise self._damaged("its entries have lost their numbers")
        return Chain([dict(zip(_COLUMNS, row, strict=True)) for row in rows], *self._head(database))

    @contextmanager
    def _transaction(self, writing: bool) -> Iterator[sqlite3.Connection]:
        """A writer takes the lock before it reads the head, so that two runs cannot both follow one entry."""
        foreign = refusal(
            "ledger_foreign",
            f"{self.path} is not a ledger of this program. Name a ledger, or a new file.",
            file=self.path,
        )
        try:
            # SQLite would take a file of one byte for an empty one, and write over it.
            if self.path.is_dir() or (self.path.is_file() and self.path.stat().st_size == 1):
                raise foreign
            connection = sqlite3.connect(real(self.path), _SECONDS_TO_WAIT_FOR_OTHERS, isolation_level=None)
            with closing(connection) as database:  # closing rolls back what was not committed
                database.text_factory = lambda text: text.decode(errors="surrogateescape")
                database.execute("PRAGMA synchronous = EXTRA")
                database.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
                marks = [
                    database.execute(f"PRAGMA {name}").fetchone()[0]
                    for name in ("application_id", "user_version", "schema_version")
                ]
                if writing and not any(marks):
                    for statement in _SCHEMA:
                        database.execute(statement)
                elif marks[0] != _APPLICATION_ID:
                    raise foreign
                elif marks[1] != _FORMAT:
                    message = f"{self.path}: this version cannot read a ledger of format {marks[1]}."
                    raise refusal("ledger_format_unknown", message, file=self.path)
                yield database
                database.execute("COMMIT")
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code == sqlite3.SQLITE_NOTADB:
                raise foreign from error
            if code in _DAMAGE:
                raise self._damaged(error) from error
            if code in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY):
                message = f"{self.path}: the ledger cannot be opened for this ({error})."
                raise refusal("ledger_inaccessible", message, file=self.path) from error
            raise OSError(f"the ledger {self.path} was left as it was ({error})") from error
