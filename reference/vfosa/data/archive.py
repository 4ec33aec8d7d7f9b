"""NumPy's .npz archives. Nothing in them is ever unpickled."""

import io
import zipfile
import zlib
from tokenize import TokenError
from typing import Any

import numpy as np
from scipy import sparse

from vfosa.support.arrays import Array
from vfosa.support.text import LARGEST_FILE
from vfosa.support.validation import InputError, finite_array, finite_matrix

_CSR = ("data", "indices", "indptr")
_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    TypeError,
    RuntimeError,
    SyntaxError,
    TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


def parse_archive(content: bytes, source: object, label: str | int | None = None) -> tuple[Any, Array]:
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            members = archive.zip.infolist()
            if not all(member.filename.endswith(".npy") for member in members):
                raise InputError("this is a zip archive or a workbook, not .npz; unpack it, or save it as CSV")
            if sum(member.file_size for member in members) > LARGEST_FILE:
                raise InputError(f"it holds more than the limit of {LARGEST_FILE:,} bytes")
            return _features_and_labels(archive, label)
    except _DAMAGE as error:
        raise InputError(f"{source}: {error}") from None


def _features_and_labels(archive: Any, label: str | int | None) -> tuple[Any, Array]:
    names = {name.casefold(): name for name in archive.files}

    def member(what: str, *choices: str) -> Any:
        found = [name for name in archive.files if name.casefold() in choices]
        if len(found) != 1:
            raise InputError(
                f"the {what} must be one array called {' or '.join(choices)}; it holds {archive.files[:10]}"
            )
        return archive[found[0]]

    form = str(archive[names["format"]].astype(str))[:9] if "format" in names else "coo" if "col" in names else "csr"
    if form != "csr" and "shape" in names:
        raise InputError(f"a sparse matrix must be in CSR form, not {form.upper()}; save the arrays of X.tocsr()")
    if names.keys() >= {*_CSR, "shape"}:
        X = sparse.csr_array(tuple(archive[names[key]] for key in _CSR), shape=tuple(archive[names["shape"]]))
        X.check_format(full_check=True)
    else:
        X = member("features", "x", "features", "data", "arr_0")
    X = finite_matrix("X", X)
    y = member("labels", *(("y", "label", "labels", "target", "arr_1") if label is None else (str(label).casefold(),)))
    if y.dtype.kind in "US":
        y = np.unique(np.char.lower(np.char.strip(y)), return_inverse=True)[1]
    return X, finite_array("y", y[:, 0] if y.shape[1:] == (1,) else y, (X.shape[0],))
