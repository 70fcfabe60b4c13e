"""Where a store lies: in a folder, or under a URL on S3-compatible storage."""

import errno
import os
import posixpath
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any

from gputrack.errors import GputrackError

# The key of the file that a writer locks. It lies within an array, where Zarr readers do not look.
LOCK = "progress/done/lock"


class Location(ABC):
    """A place that holds files. It prints as the user wrote it, and `locate` makes one.

    A *key* is a file's path within the place, with forward slashes.
    """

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
    def read(self, key: str) -> bytes | None:
        """The whole file, or None if it is missing."""

    @abstractmethod
    def read_end(self, key: str, size: int) -> bytes | None:
        """The last `size` bytes of a file, or as many as it has. None if it is missing."""

    @abstractmethod
    def read_spans(self, key: str, spans: Sequence[range]) -> Iterator[bytes]:
        """The bytes in each span of a file, as far as it reaches."""

    @abstractmethod
    def write(self, key: str, data: bytes) -> None:
        """Write a file whole or not at all, and so that it outlasts a power cut."""

    @abstractmethod
    def put(self, key: str, data: bytes) -> None:
        """As `write`, but only `flush` makes the file outlast a power cut."""

    @abstractmethod
    def exists(self, key: str = "") -> bool:
        """Whether anything is there. Without a key, this asks about the place itself."""

    @abstractmethod
    def files(self, prefix: str = "") -> Iterator[str]:
        """Every file under `prefix`, relative to it. If `prefix` is itself a file, that is "."."""

    @abstractmethod
    def delete(self, keys: Iterable[str]) -> None:
        """Delete these files."""

    @abstractmethod
    def move(self, key: str, to: str) -> None:
        """Give a file another key, in place of any file that has it."""

    @abstractmethod
    def prune(self, prefix: str) -> None:
        """Remove the empty folders at and under `prefix`."""

    @abstractmethod
    def stamp(self, key: str) -> object:
        """Something that changes whenever the file is replaced. None if it is missing."""

    @abstractmethod
    def flush(self, keys: Iterable[str]) -> None:
        """Make these files, which were put, moved or written by Zarr, outlast a power cut."""

    @abstractmethod
    def locked(self, shared: bool) -> AbstractContextManager[None]:
        """A context that keeps other runs out, as far as the storage can.

        Several may hold a `shared` lock at once. Raises GputrackError rather than wait.
        """


def locate(place: str | os.PathLike[str]) -> Location:
    """The location for a path or an s3:// URL. Nothing need be there yet."""
    name = os.fspath(place)
    return Bucket(name) if is_url(name) else LocalFolder(name)


def is_url(name: str) -> bool:
    """Whether it begins with a scheme, such as s3:// or https://."""
    scheme, separator, _ = name.partition("://")
    return bool(separator) and scheme.isalnum()


class LocalFolder(Location):
    """A folder on a disk or a mounted file system."""

    def __init__(self, name: str) -> None:
        self.path = Path(name).expanduser().absolute()
        self._flushed_folders: set[str] = set()  # those whose own names are safely on disk
        super().__init__(name, str(self.path))

    def read(self, key: str) -> bytes | None:
        with suppress(FileNotFoundError, NotADirectoryError):
            return (self.path / key).read_bytes()
        return None

    def read_end(self, key: str, size: int) -> bytes | None:
        with suppress(FileNotFoundError, NotADirectoryError), (self.path / key).open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - size))
            return file.read()
        return None

    def read_spans(self, key: str, spans: Sequence[range]) -> Iterator[bytes]:
        with (self.path / key).open("rb") as file:
            end = file.seek(0, os.SEEK_END)
            for span in spans:
                start = file.seek(min(span.start, end))
                yield file.read(min(span.stop, end) - start)

    def write(self, key: str, data: bytes) -> None:
        path = self.path / key
        with _replacing(path) as partial:
            partial.write_bytes(data)
            _sync(partial)
        _sync(path.parent)

    def put(self, key: str, data: bytes) -> None:
        with _replacing(self.path / key) as partial:
            partial.write_bytes(data)

    def exists(self, key: str = "") -> bool:
        return os.path.lexists(self.path / key)

    def files(self, prefix: str = "") -> Iterator[str]:
        top = self.path / prefix
        if top.is_dir():
            yield from _files_under(str(top))
        elif os.path.lexists(top):
            yield "."

    def delete(self, keys: Iterable[str]) -> None:
        for key in keys:
            (self.path / key).unlink(missing_ok=True)

    def move(self, key: str, to: str) -> None:
        (self.path / to).parent.mkdir(parents=True, exist_ok=True)
        (self.path / key).replace(self.path / to)

    def prune(self, prefix: str) -> None:
        for folder, _, _ in os.walk(self.path / prefix, topdown=False):
            with suppress(OSError):  # it is not empty
                Path(folder).rmdir()

    def stamp(self, key: str) -> object:
        with suppress(FileNotFoundError, NotADirectoryError):
            status = (self.path / key).stat()
            return status.st_ino, status.st_ctime_ns, status.st_mtime_ns, status.st_size
        return None

    def flush(self, keys: Iterable[str]) -> None:
        files = list(keys)
        # A name is part of the folder above it, so that must be flushed too, for each new name.
        parents = set(map(posixpath.dirname, files))
        new_folders = set()
        for folder in parents:
            while folder and folder not in self._flushed_folders:
                new_folders.add(folder)
                folder = posixpath.dirname(folder)
        for key in (*files, *parents.union(map(posixpath.dirname, new_folders))):
            _sync(self.path / key)
        self._flushed_folders |= new_folders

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
                # Windows and some Lustre mounts lack flock. The ledger still stops an outdated run.
                pass
            yield


def _files_under(folder: str) -> Iterator[str]:
    """Their keys within it. A link to a folder is listed as a file, and not followed."""
    entries = []
    with suppress(OSError):  # it is gone, or may not be read
        entries = list(os.scandir(folder))
    for entry in entries:
        if entry.is_dir(follow_symlinks=False):
            yield from (f"{entry.name}/{key}" for key in _files_under(entry.path))
        else:
            yield entry.name


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    """A context that gives another name to write under, and then renames that file to `path`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.urandom(8).hex()}.partial")
    try:
        yield partial
        partial.replace(path)
    except BaseException:
        partial.unlink(missing_ok=True)
        raise


def _sync(path: Path) -> None:
    """Write a file or a folder through to the disk, where the system can."""
    is_windows = os.name == "nt"
    if is_windows and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if is_windows else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems have no fsync
            raise
    finally:
        os.close(descriptor)


class Bucket(Location):
    """A place on S3-compatible storage.

    The credentials and the endpoint come from AWS's usual environment variables and files.
    """

    def __init__(self, url: str) -> None:
        has_bucket_and_name = "/" in url.removeprefix("s3://").strip("/")
        if not url.startswith("s3://") or not has_bucket_and_name:
            raise GputrackError(f"{url} is neither a path nor of the form s3://BUCKET/NAME")
        super().__init__(url, url.rstrip("/"))

    def _url(self, key: str) -> str:
        return f"{self.address}/{key}"

    @contextmanager
    def _connected(self) -> Iterator[Any]:
        """A context that gives an S3 file system, and turns its errors into GputrackError."""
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
        with self._connected() as s3, suppress(FileNotFoundError):
            return bytes(s3.cat_file(self._url(key)))
        return None

    def read_end(self, key: str, size: int) -> bytes | None:
        with self._connected() as s3, suppress(FileNotFoundError):
            end = s3.info(self._url(key), refresh=True)["size"]
            start = max(0, end - size)
            return bytes(s3.cat_file(self._url(key), start=start, end=end)) if end else b""
        return None

    def read_spans(self, key: str, spans: Sequence[range]) -> Iterator[bytes]:
        for span in spans:
            with self._connected() as s3:
                data = s3.cat_file(self._url(key), start=span.start, end=span.stop)
            yield bytes(data)

    def write(self, key: str, data: bytes) -> None:
        with self._connected() as s3:
            s3.pipe_file(self._url(key), data)

    def put(self, key: str, data: bytes) -> None:
        self.write(key, data)

    def exists(self, key: str = "") -> bool:
        with self._connected() as s3:
            return bool(s3.exists(self._url(key)))

    def files(self, prefix: str = "") -> Iterator[str]:
        top = self._url(prefix).rstrip("/").removeprefix("s3://")
        with self._connected() as s3, suppress(FileNotFoundError):
            for path in s3.find(top):
                yield path[len(top) + 1 :] or "."

    def delete(self, keys: Iterable[str]) -> None:
        with self._connected() as s3:
            for key in keys:
                s3.rm_file(self._url(key))

    def move(self, key: str, to: str) -> None:
        with self._connected() as s3:
            s3.cp_file(self._url(key), self._url(to))
            s3.rm_file(self._url(key))

    def prune(self, prefix: str) -> None:
        """A bucket has no folders."""

    def stamp(self, key: str) -> object:
        with self._connected() as s3, suppress(FileNotFoundError):
            return s3.info(self._url(key), refresh=True).get("ETag")
        return None

    def flush(self, keys: Iterable[str]) -> None:
        """An object is durable once it is put."""

    @contextmanager
    def locked(self, shared: bool) -> Iterator[None]:
        """A bucket has no locks. The ledger still stops an outdated run."""
        yield
