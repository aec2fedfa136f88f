"""Turn a caller's input into checked arrays, and measure them without overflow."""

import math
import numbers
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg.blas import dnrm2

Points: TypeAlias = NDArray[np.float64]
"""One point, or a stack of points. Coordinates run along the last axis."""

Matrix: TypeAlias = Any
"""A two-dimensional float array or a SciPy CSR array."""

EPS = float(np.finfo(float).eps)
_REAL = float, int, numbers.Real  # The first two spare the slow test for the third.
TINY = float(np.finfo(float).tiny)
NOISE_SIZE = 1e-13
"""Data that are all smaller are taken for the rounding errors of ordinary numbers."""
_COMPLEX = (
    "is complex, and the sets are real. Take .real if the imaginary parts are only rounding. "
    "Otherwise write z as np.r_[z.real, z.imag], and A as [[A.real, -A.imag], [A.imag, A.real]]"
)


def norm(x: Points) -> Any:
    """Euclidean length along the last axis, also where the squares would overflow."""
    if x.ndim == 1:
        if x.size > 8000:  # A plain sum of squares is then several times as quick.
            with np.errstate(over="ignore"):
                if 1e-280 < (total := x @ x) < math.inf:
                    return np.sqrt(total)
        return np.float64(dnrm2(x) if x.size else 0.0)
    sums = np.einsum("...i,...i", x, x)  # It overflows without a warning.
    if sums.size and 1e-280 < sums.item(sums.argmin()) <= sums.item(sums.argmax()) < math.inf:
        return np.sqrt(sums)
    if np.isfinite(sums).all() and not x[sums <= 1e-280].any():  # Some points are just zero.
        return np.sqrt(sums)
    scale = np.abs(x).max(axis=-1, initial=TINY)
    return scale * np.linalg.norm(x / scale[..., None], axis=-1)


def unit_of(size: Any) -> Any:
    """The factor on a default tolerance, for data of this size: the size itself, up to 1."""
    return np.where(size < NOISE_SIZE, 1, np.minimum(size, 1))


def largest_finite(values: Points) -> float:
    """The largest absolute value among those that are finite, or 0."""
    return float(np.max(abs(values), initial=0, where=np.isfinite(values)))


def probe(n: int) -> Points:
    """A fixed vector without structure, on which to test a projection."""
    return np.sin(np.arange(1.0, n + 1) ** 2)


def as_floats(value: Any, name: str, none: float | None = None) -> Points:
    """View or convert real numbers as a float array. `none` may say what None stands for."""
    kind = ""
    try:
        array = np.asarray(value)
        if none is not None and array.dtype.kind == "O":
            value = array = np.where(np.equal(array, np.array(None)), none, array)
        if value is not None and array.dtype.kind in "biufO":
            return array.astype(float, copy=False)
        kind = array.dtype.kind
    except (TypeError, ValueError):
        pass
    if kind == "c":
        raise ValueError(f"{name} {_COMPLEX}")
    raise ValueError(f"{name} must be an array of real numbers, with rows of equal length")


def precision(data: Any) -> float:
    """The relative rounding error of the type in which the data came."""
    is_single = (data if sparse.issparse(data) else np.asarray(data)).dtype == np.float32
    return float(np.finfo(np.float32).eps) if is_single else EPS


def _require_finite(x: Points, name: str) -> None:
    if np.count_nonzero(np.isfinite(x)) < x.size:
        raise ValueError(f"{name} contains NaN or infinity")


def as_points(value: Any, name: str, dim: int | None = None) -> Points:
    """Check a finite point, or a stack of them, with `dim` coordinates if that is given."""
    x = as_floats(value, name)
    if x.ndim == 0 or x.shape[-1] == 0:
        raise ValueError(f"{name} must have at least one coordinate, but has shape {x.shape}")
    if dim is not None and x.shape[-1] != dim:
        raise ValueError(f"{name} must have {dim} entries in its last axis, not shape {x.shape}")
    _require_finite(x, name)
    return x


def as_vector(value: Any, name: str, dim: int | None = None) -> Points:
    """Copy one finite vector."""
    x = as_points(value, name, dim)
    if x.ndim != 1:
        raise ValueError(f"{name} must be one vector, but has shape {x.shape}")
    return x.copy()


def as_returned_point(value: Any, source: str, shape: tuple[int, ...]) -> Points:
    """Check what a caller's function has returned. It is copied, since a buffer may be reused."""
    name = f"the result of {source}"
    if value is None:
        raise ValueError(f"{name} is None, but it must return a point")
    point = as_points(value, name)
    if point.shape != shape:
        raise ValueError(f"{name} has shape {point.shape}, but the point has shape {shape}")
    return point.copy()


def name_of(function: Any) -> str:
    """What to call a caller's function."""
    if isinstance(function, partial):
        return name_of(function.func)
    return getattr(function, "__name__", type(function).__name__)


def as_number(value: Any, name: str, least: float = -math.inf) -> float:
    """Check one finite number that is at least `least`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, _REAL) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    if float(value) < least:
        raise ValueError(f"{name} must be at least {least:g}, not {value!r}")
    return float(value)


def as_positive(value: Any, name: str) -> float:
    """Check one finite number above zero."""
    if as_number(value, name) <= 0:
        raise ValueError(f"{name} must be positive, not {value!r}")
    return float(value)


def as_count(value: Any, name: str, least: int = 0) -> int:
    """Check one whole number that is at least `least`."""
    if isinstance(value, bool) or not as_number(value, name, least).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    return int(value)


def _flat_if_thin(x: Points) -> Points:
    return x.ravel() if x.ndim == 2 and 1 in x.shape else x


def as_bounds(lower: Any, upper: Any) -> tuple[Points, Points]:
    """Copy two bounds, numbers or arrays, to one shape. None and infinity mean no bound."""
    low = _flat_if_thin(as_floats(lower, "lower", -np.inf))
    high = _flat_if_thin(as_floats(upper, "upper", np.inf))
    for name, bound, empty in ("lower", low, np.inf), ("upper", high, -np.inf):
        if not bound.size:
            raise ValueError(f"{name} must be a number or an array, but has shape {bound.shape}")
        if np.isnan(bound).any() or (bound == empty).any():
            raise ValueError(f"{name} contains NaN or {empty}; for no bound, write {-empty}")
    if low.ndim and high.ndim and low.shape != high.shape:
        raise ValueError(f"lower has shape {low.shape}, but upper has shape {high.shape}")
    low, high = np.broadcast_arrays(low, high)
    if (low > high).any():
        raise ValueError(f"lower exceeds upper at index {np.argmax(low > high)}: the set is empty")
    return low.copy(), high.copy()


def as_matrix(value: Any, name: str, copy: bool = True) -> tuple[Matrix, Points]:
    """Check a finite matrix, and return it with its rows' lengths.

    Without `copy` it is the caller's own matrix, unless that has to be converted.
    """
    is_sparse = not isinstance(value, np.ndarray) and sparse.issparse(value)
    A: Matrix = value if is_sparse else as_floats(value, name)
    if A.ndim != 2 or A.shape[1] == 0:
        raise ValueError(f"{name} must be a matrix with columns, but has shape {A.shape}")
    if is_sparse:
        A = _as_csr(A, name, copy)
    elif copy:
        A = A.copy(order="K")
    lengths = row_lengths(A)
    _require_finite(lengths, name)
    return A, lengths


def _as_csr(A: Matrix, name: str, copy: bool) -> Matrix:
    if A.dtype.kind not in "biuf":
        raise ValueError(f"{name} {_COMPLEX}")
    if copy or not (isinstance(A, sparse.csr_array) and A.dtype == float):
        A = sparse.csr_array(A, dtype=float, copy=copy)
    if not A.has_canonical_format:
        A = A if copy else A.copy()
        A.sum_duplicates()
    return A


def dense(value: Any) -> Points:
    """The entries as an array, whether or not they came as a sparse matrix."""
    return value.toarray() if sparse.issparse(value) else np.asarray(value)


def row_lengths(A: Matrix) -> Points:
    """Euclidean length of each row. It is not finite where the row is not."""
    is_dense = isinstance(A, np.ndarray)
    with np.errstate(over="ignore", invalid="ignore"):
        if is_dense:
            lengths = np.sqrt(np.vecdot(A, A))
        else:
            squares = sparse.csr_array((A.data * A.data, A.indices, A.indptr), shape=A.shape)
            lengths = np.sqrt(squares @ np.ones(A.shape[1]))
    if lengths.size and not (lengths[lengths.argmin()] > 1e-140 and dnrm2(lengths) < math.inf):
        # Squares have left the range of floats, or a row is zero.
        filled = True if is_dense else np.diff(A.indptr) > 0
        for i in np.flatnonzero(filled & ~((lengths > 1e-140) & (lengths < np.inf))):
            lengths[i] = norm(A[i] if is_dense else A.data[A.indptr[i] : A.indptr[i + 1]])
    return lengths


def as_right_side(value: Any, name: str, rows: int, is_bound: bool = False) -> Points:
    """Copy a vector with one entry for each row of a matrix. Only a bound may be infinite."""
    b = as_floats(value, name, np.inf if is_bound else None)
    b = np.array(_flat_if_thin(b), ndmin=1)
    if b.shape != (rows,):
        raise ValueError(f"{name} must have one entry for each of {rows} rows, not shape {b.shape}")
    if not is_bound:
        _require_finite(b, name)
    elif np.count_nonzero(b > -np.inf) < rows:
        raise ValueError(f"{name} contains NaN or -inf; for no bound, write inf")
    return b


def free_memory() -> int:
    """In bytes. A container may allow less than the machine has."""
    import psutil

    free = psutil.virtual_memory().available
    limit = Path("/sys/fs/cgroup/memory.max")
    if limit.is_file() and (text := limit.read_text("ascii").strip()).isdecimal():
        return min(free, int(text))
    return free


def require_memory(numbers: float, what: str, advice: str) -> None:
    """Raise `MemoryError` if that many floats exceed the memory that is free."""
    needed = 8 * numbers
    if needed >= 2**27 and needed > (free := free_memory()):
        raise MemoryError(
            f"{what} would need {needed / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB are free; {advice}"
        )
