"""Small files that people type: JSON or TOML. Decimals stay text, so that they can be read exactly."""

import json
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from vfosa.support.text import read_text
from vfosa.support.validation import InputError, whole

LARGEST_SETTINGS = 2**24


def read_document(path: Path) -> dict[str, Any]:
    text = read_text(path, LARGEST_SETTINGS)
    try:
        if text.lstrip().startswith("{"):
            return dict(json.loads(text, parse_float=str, parse_constant=str, object_pairs_hook=unique))
        return tomllib.loads(text.replace("\xa0", " "), parse_float=lambda text: text.replace("_", ""))
    except (ValueError, RecursionError) as error:
        hint = ' Write text and fractions in straight quotes, as in "1/2", and decimals with a point.'
        raise InputError(
            f"{path}: {str(error).rstrip('.')}.{hint * isinstance(error, tomllib.TOMLDecodeError)}"
        ) from None


def unique(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    seen: dict[str, Any] = {}
    for key, value in pairs:
        if key in seen:
            raise InputError(f"{key[:40]!r} is given twice")
        seen[key] = value
    return seen


def require_version(document: dict[str, Any], newest: int) -> None:
    """A file without a version is of version 1."""
    if whole("version", document.get("version", 1)) > newest:
        raise InputError(f"version {document['version']} needs a newer vfosa; this one reads version {newest}")
