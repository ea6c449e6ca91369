"""Where compiled code is kept, safely for many processes and many kinds of processor.

numba's own cache does not notice a change in a called function's file, and lets two kinds of
processor overwrite each other's code. So the directory's name covers this package's source,
numba's version and the processor, and every cached function has exactly one signature.
"""

import fcntl
import functools
import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import llvmlite.binding as llvm
import numba

# No compiled code comes from these modules.
_PLAIN_PYTHON = ("decomposition", "mpi", "solver", "stability", "stepping", "threads", "tiling")


@functools.cache
def processor() -> str:
    """The name and features of the processor that numba compiles for."""
    if numba.config.CPU_NAME:
        return f"{numba.config.CPU_NAME} {numba.config.CPU_FEATURES or ''}"
    features = ""
    with suppress(RuntimeError):  # LLVM cannot list them on every platform
        features = llvm.get_host_cpu_features().flatten()
    return f"{llvm.get_host_cpu_name()} {features}"


def _fingerprint() -> str:
    digest = hashlib.sha256(f"{numba.__version__} {processor()}".encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        if path.stem not in _PLAIN_PYTHON:
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _candidate_roots() -> Iterator[Path]:
    if chosen := os.environ.get("RDSWEEP_CACHE_DIR"):
        yield Path(chosen)
    with suppress(RuntimeError):  # no home directory
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "rdsweep"
    # Code is run from here, so a directory that someone else prepared will not do.
    shared = Path(tempfile.gettempdir()) / f"rdsweep-{os.getuid()}"
    with suppress(OSError):
        shared.mkdir(mode=0o700, exist_ok=True)
        status = shared.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o022:
            yield shared


@functools.cache
def cache_directory() -> Path:
    """The first place that can be written to."""
    for root in _candidate_roots():
        directory = root.absolute() / _fingerprint()
        with suppress(OSError):
            directory.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=directory).close()
            return directory
    return Path(tempfile.mkdtemp(prefix="rdsweep-"))


@contextmanager
def cache_entry(name: str) -> Iterator[Path]:
    """Hold a directory of the cache: one process compiles into it while the others wait.

    The lock only saves work. Files appear by renaming, so a file system without locks is safe too.
    """
    directory = cache_directory() / name
    directory.mkdir(parents=True, exist_ok=True)
    with (directory / "lock").open("a") as lock:
        with suppress(OSError):
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield directory


def write_whole(path: Path, text: str) -> None:
    """Write `path` so that no reader sees a part of it."""
    with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False, encoding="utf-8") as file:
        file.write(text)
    Path(file.name).replace(path)
