"""Reading data files, and preparing features as the paper does."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from vfosa.data.archive import parse_archive
from vfosa.data.libsvm import WIDEST, is_libsvm, parse_libsvm
from vfosa.data.table import parse_table
from vfosa.support.arrays import Array
from vfosa.support.memory import require_memory
from vfosa.support.text import decode, read_bytes
from vfosa.support.validation import InputError, finite_matrix, whole

_OTHER_FORMATS = {
    b"\x93NUMPY": "a single NumPy array (.npy)",
    b"MATLAB ": "a MATLAB file",
    b"\x89HDF": "an HDF5 file",
    b"PAR1\x15": "a Parquet file",
    b"ARROW1": "an Arrow or Feather file",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook",
    b"\x80\x04\x95": "a pickle",
    b"\x80\x05\x95": "a pickle",
    b"RDX3\n": "an R data file",
    b"X\n\x00\x00": "an R data file",
}


def load(
    path: str | PathLike[str], *, label: str | int | None = None, width: int | None = None, header: bool | None = None
) -> tuple[Any, Array]:
    """Read features and labels from a LIBSVM, CSV, TSV or .npz file, which is recognised by its content.

    Args:
        path: The file, which may be compressed.
        label: A table's label column, by name or by number from 1, or the array of labels in an archive.
        width: The number of features, to add some that no row of a LIBSVM file uses.
        header: Whether a table has a header. It is needed only if the names are all numbers.

    Returns:
        X, which is sparse if the file is, and y.

    Examples:
        >>> _ = Path("small.csv").write_text("height,weight,label\\n1.7,60,yes\\n1.8,90,no\\n")
        >>> X, y = load("small.csv")
        >>> X.tolist(), y.tolist()
        ([[1.7, 60.0], [1.8, 90.0]], [1.0, 0.0])
    """
    return load_and_describe(path, label, width, header=header)[:2]


def load_and_describe(
    path: str | PathLike[str], label: str | int | None, width: Any, **for_tables: Any
) -> tuple[Any, Array, str, list[str]]:
    """As `load`, then in words how the file was read, and the names of the features if it has any."""
    names: list[str] = []
    width = None if width is None else whole("width", width, 1, WIDEST)
    content = read_bytes(Path(path))
    for mark, kind in _OTHER_FORMATS.items():
        if content.startswith(mark):
            raise InputError(f"{path} is {kind}, which is not read; save it as CSV, or with numpy.savez(X=…, y=…)")
    if content.startswith(b"PK\x03\x04"):
        X, y, found = *parse_archive(content, path, label), "a NumPy archive"
    else:
        require_memory(f"reading {path}", len(content))
        text, content = decode(content, path), b""
        if not is_libsvm(text):
            X, y, found, names = parse_table(text, path, label, **for_tables)
        elif label is None:
            return *parse_libsvm(text, path, width), "LIBSVM rows", names
        else:
            raise InputError(f"{path} is a LIBSVM file, whose labels always come first, so it takes no label column")
    if width not in (None, X.shape[1]):
        raise InputError(f"{path} has {X.shape[1]:,} features, not {width:,}; only a LIBSVM file can be widened")
    if X.shape[1] > WIDEST:
        raise InputError(f"{path} is above the limit of {WIDEST:,} features")
    return X, y, found, names


def prepare(X: Any) -> Any:
    """Scale each row to unit norm, leaving zero rows as they are, and append a column of ones.

    Args:
        X: A dense or sparse matrix of features.

    Returns:
        A new matrix of the same kind.

    Examples:
        >>> import vfosa
        >>> vfosa.data.prepare([[3, 4], [0, 0]]).tolist()
        [[0.6, 0.8, 1.0], [0.0, 0.0, 1.0]]
    """
    X = finite_matrix("X", X)
    ones = np.ones((X.shape[0], 1))
    if not sparse.issparse(X):
        norms = np.hypot.reduce(X, axis=1, keepdims=True, initial=0.0)
        return np.hstack([X / np.where(norms > 0, norms, 1), ones])
    X.eliminate_zeros()
    counts = np.diff(X.indptr)
    norms = np.hypot.reduceat(np.abs(X.data), X.indptr[:-1][counts > 0])
    X.data = X.data / np.repeat(norms, counts[counts > 0])
    return sparse.hstack([X, sparse.csr_array(ones)], format="csr")
