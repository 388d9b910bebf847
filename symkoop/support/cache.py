"""The compile cache: a folder of machine code and its sources, each named for its content.

A file is never edited, only replaced whole, so processes and machines share it without locks.
"""

import hashlib
import os
import secrets
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import platformdirs

from symkoop.version import __version__

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def cache_directory() -> Path:
    """$SYMKOOP_CACHE, or else the user's cache folder."""
    folder = os.environ.get("SYMKOOP_CACHE") or platformdirs.user_cache_dir("symkoop")
    return Path(folder).absolute()


def read_entry(name: str) -> bytes | None:
    """What was stored under `name`, or None if it is missing or fails its checksum."""
    try:
        stored = (cache_directory() / name).read_bytes()
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return content if checksum == _checksum(name, content) else None


def write_entry(name: str, content: bytes) -> None:
    """Store `content` if the disk allows it. If not, the next process compiles it again."""
    folder = cache_directory()
    draft = folder / f"{secrets.token_hex(8)}.tmp"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_checksum(name, content) + content)
        os.replace(draft, folder / name)
    except OSError:
        pass
    finally:
        with suppress(OSError):
            draft.unlink()


def digest(content: str | bytes) -> str:
    """A short name for some content."""
    data = content.encode() if isinstance(content, str) else content
    return hashlib.sha256(data).hexdigest()[:32]


@cache
def installation() -> str:
    """It changes with any file of symkoop, and when SymPy is installed anew. They are judged as
    Python judges its own bytecode, and without importing SymPy."""
    stamps = []
    for folder, below, names in os.walk(Path(__file__).parents[1]):
        below[:] = sorted(set(below) - {"__pycache__"})
        states = (os.stat(f"{folder}/{name}") for name in sorted(names) if name[0] != ".")
        stamps.append((folder, [(each.st_size, each.st_mtime_ns) for each in states]))
    sympy = find_spec("sympy")
    assert sympy is not None and sympy.origin is not None
    return digest(repr((__version__, os.stat(sympy.origin).st_mtime_ns, sympy.origin, stamps)))


def _checksum(name: str, content: bytes) -> bytes:
    """It covers the name too, so that a sound file in another's place is refused."""
    return hashlib.sha256(name.encode() + content).digest()
