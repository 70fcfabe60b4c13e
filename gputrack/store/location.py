"""Where a store lies: in a folder, or under a URL on S3-compatible storage."""

import errno
import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from gputrack.errors import GputrackError

# Within an array, where Zarr readers do not look.
LOCK = "progress/done/lock"


class Location(ABC):
    """Files by key. Prints as the user wrote it."""

    def __init__(self, name: str, address: str) -> None:
        self._name = name
        self.address = address  # what Zarr opens, from any working directory

    def __str__(self) -> str:
        return self._name

    def is_same(self, other: "Location") -> bool:
        """Whether both name one place, even through a link."""
        return os.path.realpath(self.address) == os.path.realpath(other.address)

    def within(self, key: str) -> "Location":
        """A place inside this one, which prints as this one does."""
        inner = locate(f"{self.address}/{key}")
        inner._name = self._name
        return inner

    @abstractmethod
    def read(self, key: str) -> bytes | None: ...

    @abstractmethod
    def write(self, key: str, data: bytes) -> None:
        """Whole or not at all, and durably."""

    @abstractmethod
    def exists(self, key: str = "") -> bool: ...

    @abstractmethod
    def files(self, prefix: str = "") -> Iterator[str]:
        """Every file under `prefix`, relative to it."""

    @abstractmethod
    def delete(self, keys: Iterable[str]) -> None: ...

    @abstractmethod
    def move(self, key: str, to: str) -> None: ...

    @abstractmethod
    def prune(self, prefix: str) -> None:
        """Remove the empty folders there."""

    @abstractmethod
    def stamp(self, key: str) -> object:
        """Something that changes whenever the file is replaced. None if it is missing."""

    @abstractmethod
    def flush(self, keys: Iterable[str]) -> None:
        """Make what Zarr wrote outlast a power cut."""

    @abstractmethod
    def locked(self, shared: bool) -> Any:
        """A context that keeps other runs out, as far as the storage can."""


def locate(place: str | os.PathLike[str]) -> Location:
    name = os.fspath(place)
    return Bucket(name) if is_url(name) else LocalFolder(name)


def is_url(name: str) -> bool:
    return name.partition("://")[0].isalnum() and "://" in name


class LocalFolder(Location):
    def __init__(self, name: str) -> None:
        self.path = Path(name).expanduser().absolute()
        self._durable: set[Path] = set()  # folders whose own names are on disk
        super().__init__(name, str(self.path))

    def read(self, key: str) -> bytes | None:
        with suppress(FileNotFoundError, NotADirectoryError):
            return (self.path / key).read_bytes()
        return None

    def write(self, key: str, data: bytes) -> None:
        path = self.path / key
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.urandom(8).hex()}.partial")
        try:
            partial.write_bytes(data)
            _sync(partial)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
        _sync(path.parent)

    def exists(self, key: str = "") -> bool:
        return os.path.lexists(self.path / key)

    def files(self, prefix: str = "") -> Iterator[str]:
        top = self.path / prefix
        if os.path.lexists(top) and not top.is_dir():
            yield "."
        for folder, subfolders, names in os.walk(top):
            within = Path(folder).relative_to(top)
            links = [name for name in subfolders if Path(folder, name).is_symlink()]
            yield from ((within / name).as_posix() for name in (*names, *links))

    def delete(self, keys: Iterable[str]) -> None:
        for key in keys:
            (self.path / key).unlink(missing_ok=True)

    def move(self, key: str, to: str) -> None:
        (self.path / to).parent.mkdir(parents=True, exist_ok=True)
        (self.path / key).replace(self.path / to)

    def prune(self, prefix: str) -> None:
        for folder, _, _ in os.walk(self.path / prefix, topdown=False):
            with suppress(OSError):
                Path(folder).rmdir()

    def stamp(self, key: str) -> object:
        with suppress(FileNotFoundError, NotADirectoryError):
            status = (self.path / key).stat()
            return status.st_ino, status.st_ctime_ns, status.st_mtime_ns, status.st_size
        return None

    def flush(self, keys: Iterable[str]) -> None:
        files = [Path(key) for key in keys]
        above = {folder for file in files for folder in file.parents[:-1]} - self._durable
        for path in (*files, *{path.parent for path in (*files, *above)}):
            _sync(self.path / path)
        self._durable |= above

    @contextmanager
    def locked(self, shared: bool) -> Iterator[None]:
        (self.path / LOCK).parent.mkdir(parents=True, exist_ok=True)
        with (self.path / LOCK).open("a+b") as file:
            try:
                import fcntl

                fcntl.flock(file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
            except BlockingIOError:
                raise GputrackError(
                    f"another gputrack run is writing {self}; wait for it, or stop it"
                ) from None
            except (ImportError, OSError):
                pass  # Windows and some Lustre mounts; the ledger still stops an outdated run
            yield


def _sync(path: Path) -> None:
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)


class Bucket(Location):
    """Keys and endpoint come from AWS's usual environment variables and files."""

    def __init__(self, url: str) -> None:
        if not url.startswith("s3://") or "/" not in url[5:].strip("/"):
            raise GputrackError(f"{url} is neither a path nor of the form s3://BUCKET/NAME")
        super().__init__(url, url.rstrip("/"))

    @contextmanager
    def _connected(self) -> Iterator[Any]:
        try:
            from botocore.exceptions import BotoCoreError
            from s3fs import S3FileSystem
        except ImportError as error:
            raise GputrackError(f"{self} needs s3fs; install gputrack's extra s3") from error
        try:
            yield S3FileSystem(use_listings_cache=False)
        except (BotoCoreError, OSError) as error:
            raise GputrackError(
                f"{self} cannot be reached ({error}); check the bucket, the AWS keys and "
                "AWS_ENDPOINT_URL"
            ) from error

    def read(self, key: str) -> bytes | None:
        with self._connected() as files, suppress(FileNotFoundError):
            return bytes(files.cat_file(f"{self.address}/{key}"))
        return None

    def write(self, key: str, data: bytes) -> None:
        with self._connected() as files:
            files.pipe_file(f"{self.address}/{key}", data)

    def exists(self, key: str = "") -> bool:
        with self._connected() as files:
            return bool(files.exists(f"{self.address}/{key}"))

    def files(self, prefix: str = "") -> Iterator[str]:
        top = f"{self.address}/{prefix}".rstrip("/").removeprefix("s3://")
        with self._connected() as files, suppress(FileNotFoundError):
            yield from (key[len(top) + 1 :] or "." for key in files.find(top))

    def delete(self, keys: Iterable[str]) -> None:
        with self._connected() as files:
            for key in keys:
                files.rm_file(f"{self.address}/{key}")

    def move(self, key: str, to: str) -> None:
        with self._connected() as files:
            files.cp_file(f"{self.address}/{key}", f"{self.address}/{to}")
            files.rm_file(f"{self.address}/{key}")

    def prune(self, prefix: str) -> None:
        """A bucket has no folders."""

    def stamp(self, key: str) -> object:
        with self._connected() as files, suppress(FileNotFoundError):
            return files.info(f"{self.address}/{key}", refresh=True).get("ETag")
        return None

    def flush(self, keys: Iterable[str]) -> None:
        """An object is durable once it is put."""

    @contextmanager
    def locked(self, shared: bool) -> Iterator[None]:
        yield
