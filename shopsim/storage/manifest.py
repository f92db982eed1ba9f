"""A folder's record of the files that shopsim wrote, by which it tells them from the user's."""

import hashlib
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, Field, ValidationError

from shopsim.domain.errors import InputError

MANIFEST = ".shopsim-manifest.json"
_FileName = Annotated[str, Field(pattern=r"^\w+\.\w+$")]  # never a path, as the files that it lists get deleted


class Manifest(BaseModel):
    format: Literal[1] = 1
    kind: str = ""
    # By name, the SHA-256 of each file. While one result replaces another, a file may have that of either.
    digests: dict[_FileName, list[str]] = {}
    missing: list[str] = []  # the files that could not be written
    writing: bool = False  # files are being moved into place, so the folder holds no whole result

    def vouches_for(self, path: Path) -> bool:
        """Whether the file is just as shopsim wrote it."""
        try:
            return path.name in self.digests and not path.is_symlink() and digest(path) in self.digests[path.name]
        except OSError:
            return False

    def save(self, folder: Path) -> None:
        (folder / MANIFEST).write_text(self.model_dump_json(indent=2) + "\n", encoding="utf-8")


def read_manifest(folder: Path) -> Manifest:
    """An empty one if the folder has none."""
    path = folder / MANIFEST
    try:
        return Manifest.model_validate_json(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return Manifest()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValidationError:
        raise InputError(
            f"{path}: is damaged, or from a later version of shopsim. Delete it to open the results. "
            "For new ones, choose another folder"
        ) from None


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
