"""Unpack a zip file, or refuse it before anything is written."""

import zipfile
import zlib
from pathlib import Path, PureWindowsPath

MAX_ENTRIES = 100_000


def unpack(archive: Path, target: Path, megabytes: float) -> None:
    """Unpack, or raise a ValueError that says what is wrong with the archive."""
    try:
        try:  # macOS writes names in UTF-8 without saying so
            opened = zipfile.ZipFile(archive, metadata_encoding="utf-8")
        except UnicodeDecodeError:
            opened = zipfile.ZipFile(archive)
        with opened:
            # zipfile never reads more of an entry than the size that it declares.
            if sum(entry.file_size for entry in opened.filelist) > megabytes * 2**20:
                raise ValueError(f"{archive} unpacks to more than {megabytes:g} MB")
            if len(opened.filelist) > MAX_ENTRIES:
                raise ValueError(f"{archive} holds more than {MAX_ENTRIES} files")
            for entry in opened.filelist:
                path = PureWindowsPath(name := entry.filename)  # knows both slashes
                if path.anchor or ".." in path.parts:
                    raise ValueError(f"{archive} has a path that leaves it: {name!r}")
                entry.filename = name.replace("\\", "/")
            target.mkdir(parents=True)
            opened.extractall(target)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
        raise ValueError(f"{archive} cannot be unpacked as a zip ({error})") from error
