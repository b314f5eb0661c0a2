"""Ways to damage a file. Each takes a `random.Random`, so that an input can be made again."""

import io
import re
import zipfile

_NUMBERS = [*b"0 -1 1 255 65536 1048576 2147483648 1e999 1e308 nan inf".split(), b"9" * 20, b"9" * 5000]
_PIECES = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"'%&*,-./:;<>[]\\{}|#!\x80\xff"),
    *(letter.encode() for letter in "\u00a0\ufeff\u2028٣²Ｅİ"),
    *(b"null", b"Total", b"<<: ", b'"\\ud800"', b"[]", b"{}"),
]
_WORDS = [
    b"\0\0\0\0",
    b"\xff\xff\xff\xff",
    b"\x7f\xff\xff\xff",
    b"\xff\xff\xff\x7f",
    b"\0\0",
    b"\xff\xff",
    b"\0\x01",
]
_TOKEN = re.compile(rb"-?\d+(?:\.\d+)?|[A-Za-z_]+")


def _replace_token(data, rng):
    if not (tokens := list(_TOKEN.finditer(data[:50_000]))):
        return data
    token, others = rng.choice(tokens), (each[0] for each in rng.choices(tokens, k=8))
    return data[: token.start()] + rng.choice([*_NUMBERS, b"", *others]) + data[token.end() :]


def _stretch(data, rng):
    """A short stretch many times over, which shows a cost that grows faster than the input."""
    start = rng.randrange(len(data) + 1)
    piece = data[start : start + rng.randint(1, 24)] or b" "
    return data[:start] + piece * (rng.choice([20_000, 200_000]) // len(piece)) + data[start:]


def _in_lines(data, rng):
    lines = data.splitlines(keepends=True) or [b""]
    lines[rng.randrange(len(lines))] = rng.choice([b"", rng.choice(lines), rng.choice(lines) * 3])
    return b"".join(lines)


def _splice(data, rng):
    start = rng.randrange(len(data) + 1)
    end = start + rng.choice([0, 1, 1, 4, 30])
    repeated = data[start:end] * rng.choice([2, 40, 3000])
    return data[:start] + rng.choice([b"", repeated, *rng.choices(_PIECES, k=5)]) + data[end:]


def _overwrite(data, rng):
    """Keeps the length, as a format of fixed records needs if it is to be read any further."""
    start, word = rng.randrange(len(data) + 1), rng.choice([*_WORDS, *(rng.randbytes(1) for _ in range(7))])
    return (data[:start] + word + data[start + len(word) :])[: len(data)]


def _cut(data, rng):
    return data[: rng.randrange(len(data) + 1)]


def _apply(ways, data, rng):
    for _ in range(rng.choice([1, 1, 2, 3, 6])):
        data = rng.choices(list(ways), list(ways.values()))[0](data, rng)[:500_000]
    return data


def as_text(data, rng):
    return _apply(
        {_replace_token: 8, _splice: 6, _in_lines: 3, _stretch: 1, _overwrite: 1, _cut: 0.5}, data, rng
    )


def as_records(data, rng):
    used = len(data.rstrip(b"\0\xff"))
    return _apply({_overwrite: 20, _splice: 1, _cut: 0.5}, data[:used], rng) + data[used:]


def inside_archive(data, rng):
    """Damages one part and packs it again, since a wrong checksum would stop the reading at once."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(packed := io.BytesIO(), "w") as copy:
        names = [
            name for name in archive.namelist() if re.search("sheet|workbook|styles|Strings|content", name)
        ]
        chosen = rng.choices(names, [5 if re.search("sheet1|content", name) else 1 for name in names])[0]
        for name in archive.namelist():
            part = archive.read(name)
            copy.writestr(
                name,
                _apply({_replace_token: 8, _splice: 1, _stretch: 1}, part, rng) if name == chosen else part,
            )
    return packed.getvalue()
