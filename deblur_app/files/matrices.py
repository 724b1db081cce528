"""Matrices in files: NumPy, Matrix Market, MATLAB and CSV."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from scipy import sparse

from deblur_app.errors import UserError, naming
from deblur_app.files.atomic import atomic_write, check_writable
from deblur_app.files.opening import open_file, read_text
from deblur_app.files.tables import UnclearHeader, read_table
from solvers.kaczmarz.matrices import Array, Matrix, in_double

_ENDINGS = (".npy", ".mtx", ".mat", ".csv")
_TABLE_ENDINGS = (".csv", ".tsv", ".txt")
_QUALIFIED = re.compile(
    r"(.+\.(?:mat|npz)):(\w+)|(.+\.(?:csv|tsv|txt)):(header|no-header)", re.I | re.S
)
_MARKET_BANNER = "%%MatrixMarket"


class MissingVariable(UserError):
    """A file holds several matrices, but none of the name that is wanted."""

    def __init__(self, path: Path, names: str, wanted: str) -> None:
        form = "FILE.npz:NAME" if path.suffix.lower() == ".npz" else "FILE.mat:NAME"
        super().__init__(f"{path}: holds {names} but no {wanted}; choose one by writing {form}")
        self.names = names


def read_matrix(source: Path | str, role: str = "A") -> Matrix:
    """The file's matrix, sparse if it was stored so.

    From a .mat or .npz file it takes the NAME of ``FILE.mat:NAME``, else the only matrix, else
    the one called ``role``. ``FILE.csv:header`` and ``:no-header`` say what a first row is.
    """
    path, qualifier = Path(source), None
    if not path.exists() and (parts := _QUALIFIED.fullmatch(str(source))):
        path, qualifier = Path(parts[1] or parts[3]), parts[2] or parts[4].lower()
    with naming(path):
        with open_file(path) as file:
            head = file.read(128)
        ending = path.suffix.lower()
        if head.startswith(b"\x93NUMPY"):
            return _read_numpy(path)
        if ending == ".npz":
            return _choose(_numpy_archive(path), qualifier, role, path)
        if head.startswith(b"MATLAB") or ending == ".mat":
            return _choose(_matlab_matrices(path, head), qualifier, role, path)
        if _MARKET_BANNER.lower().encode() in head.lower() or ending == ".mtx":
            return _read_market(read_text(path))
        if ending in _TABLE_ENDINGS:
            try:
                return read_table(path, has_header=qualifier == "header" if qualifier else None)
            except UnclearHeader as error:
                raise UserError(f"{error}, or say which with --header or --no-header") from None
        raise ValueError("is not a matrix in .npy, .npz, .mtx, .mat or .csv form")


def with_header(source: str, has_header: bool | None) -> str:
    """The source, saying what its first row is, if it is a table and does not say so itself."""
    if has_header is None or not source.lower().endswith(_TABLE_ENDINGS):
        return source
    return source + (":header" if has_header else ":no-header")


def check_matrix_destination(path: Path, overwrite: bool = False, is_complex: bool = False) -> None:
    if is_complex and path.suffix.lower() == ".csv":
        raise UserError(f"{path}: CSV cannot hold a complex X; write .npy, .mtx or .mat")
    if path.suffix.lower() not in _ENDINGS:
        raise UserError(f"{path}: a matrix's file name must end in .npy, .mtx, .mat or .csv")
    check_writable(path, overwrite)


def write_matrix(path: Path, X: Array, overwrite: bool = False) -> None:
    """Every format holds X exactly. In a MATLAB file it is called X. A vector is a column."""
    check_matrix_destination(path, overwrite, np.iscomplexobj(X))
    with atomic_write(path, overwrite) as file:
        match path.suffix.lower():
            case ".npy":
                np.save(file, X)
            case ".mat":
                scipy.io.savemat(file, {"X": X}, oned_as="column")
            case ".mtx":
                text = io.BytesIO()
                scipy.io.mmwrite(text, in_double(X).reshape(len(X), -1), symmetry="general")
                file.write(text.getbuffer())
            case _:
                np.savetxt(file, X, fmt="%.16e", delimiter=",")


def write_matrices(path: Path, matrices: dict[str, Any]) -> None:
    """Writes named arrays to a .mat file, or else to a .npz file. It replaces what is there."""
    with atomic_write(path, overwrite=True) as file:
        if path.suffix.lower() == ".mat":
            scipy.io.savemat(file, matrices, do_compression=True)
        else:
            np.savez_compressed(file, **matrices)


def _read_numpy(path: Path) -> Array:
    try:
        # Mapped first, so that a header which promises more than is there allocates nothing.
        return np.array(np.load(path, mmap_mode="r", allow_pickle=False))
    except (ValueError, EOFError) as error:
        raise ValueError("is cut short, or holds something other than numbers") from error


def _numpy_archive(path: Path) -> dict[str, Matrix]:
    """The arrays of ``numpy.savez``, or the one matrix of ``scipy.sparse.save_npz``."""
    try:
        with open_file(path) as file, np.load(file, allow_pickle=False) as archive:
            if not {"format", "shape", "data"} <= set(archive):
                return {name: value for name, value in archive.items() if _is_numeric(value)}
        M = sparse.load_npz(path)
        if hasattr(M, "check_format"):
            M.check_format()
        return {"A": sparse.csr_array(M)}
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError("is damaged, or not a NumPy archive of numbers") from error


def _read_market(text: str) -> Matrix:
    banner, _, body = text.lstrip().partition("\n")
    words = banner.lower().split()
    if words[:1] != [_MARKET_BANNER.lower()]:
        raise ValueError(f"is not a Matrix Market file: it must begin with {_MARKET_BANNER}")
    body = re.sub(r"(?m)^[ \t]*%.*$", "", body)
    body = re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", body)  # Fortran's exponents
    _check_market_entries(body, words)
    text = " ".join([_MARKET_BANNER, *words[1:]]) + "\n" + re.sub(r"(?<!\S)\+", "", body) + "\n"
    try:
        M = scipy.io.mmread(io.BytesIO(text.encode()))
    except (ValueError, OverflowError) as error:
        raise ValueError(f"is not a sound Matrix Market file: {error}") from error
    return sparse.csr_array(M) if sparse.issparse(M) else M


def _check_market_entries(body: str, words: list[str]) -> None:
    """SciPy reads "1,5" as 1, and drops whatever else it does not expect on a line."""
    whole = r"[-+]?\d+"
    real = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf|infinity)"
    kinds = {"pattern": [], "integer": [whole], "complex": [real, real]}
    fields = next((kinds[word] for word in words if word in kinds), [real])
    entry = re.compile(r"\s+".join([whole] * 2 * ("coordinate" in words) + fields), re.I)
    lines = ((number, line.strip()) for number, line in enumerate(body.split("\n"), 2))
    filled = (pair for pair in lines if pair[1])
    next(filled, None)  # the sizes
    for number, line in filled:
        if not entry.fullmatch(line):
            raise ValueError(f"line {number}: {line[:40]!r} is not an entry of this kind of matrix")


def _matlab_matrices(path: Path, head: bytes) -> dict[str, Matrix]:
    if head.startswith(b"MATLAB 7.3"):
        raise ValueError("is in MATLAB's 7.3 format; save it again with the option -v7")
    try:
        variables = scipy.io.loadmat(path, appendmat=False)
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError("is damaged, or not a MATLAB file; save it with the option -v7") from error
    problem = variables.get("Problem")
    if problem is not None and "A" in (problem.dtype.names or ()):  # SuiteSparse's layout
        variables.setdefault("A", problem["A"].flat[0])
    return {name: value for name, value in variables.items() if _is_numeric(value)}


def _is_numeric(value: Any) -> bool:
    return sparse.issparse(value) or (isinstance(value, np.ndarray) and value.dtype.kind in "biufc")


def _choose(matrices: dict[str, Matrix], variable: str | None, role: str, path: Path) -> Matrix:
    if not matrices:
        raise ValueError("holds no matrix")
    name = variable or (next(iter(matrices)) if len(matrices) == 1 else role)
    if name not in matrices:
        raise MissingVariable(path, ", ".join(matrices), name)
    return matrices[name]
