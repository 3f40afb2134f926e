"""Results as netCDF files."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ameskit.errors import CaseError
from ameskit.formats.files import PathLike, check_version
from ameskit.formats.writing import replacing

RESULT_VERSION = 2
_SLASH = "\N{DIVISION SLASH}"  # HDF5 allows no "/" in a name, and a part's name may hold one.


class _Patient(io.FileIO):
    """Keeps a failed write from HDF5, which would crash the process, until the file is closed."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return size or 0


def write_result(result: xr.Dataset, path: PathLike) -> None:
    """Write a result. The file appears whole or not at all, and an older one survives a failure."""
    result = result.drop_encoding().assign_attrs({"format_version": RESULT_VERSION} | result.attrs)
    checked = {
        name: {"fletcher32": True}
        for name, values in result.data_vars.items()
        if values.dtype.kind == "f" and values.size > 1
    }
    with replacing(path) as scratch, _Patient(scratch, "w+") as file:
        try:
            _renamed(result, "/", _SLASH).to_netcdf(file, engine="h5netcdf", encoding=checked)
        finally:
            if file.error:
                raise file.error from None


def read_result(path: PathLike) -> xr.Dataset:
    """Read a result into memory, and close its file."""
    if not Path(path).is_file():
        raise CaseError(f"{path}: cannot be read: there is no such file")
    try:
        result = xr.load_dataset(
            path, engine="h5netcdf", decode_times=False, decode_timedelta=False
        )
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise CaseError(f"{path}: not a whole netCDF result: {error}") from None
    check_version(result.attrs.get("format_version"), RESULT_VERSION, "format_version", path)
    result.attrs = {
        k: v.item() if isinstance(v, np.generic) else v for k, v in result.attrs.items()
    }
    return _renamed(result.drop_encoding(), _SLASH, "/")


def _renamed(result: xr.Dataset, old: str, new: str) -> xr.Dataset:
    return result.rename({k: str(k).replace(old, new) for k in result.coords if old in str(k)})
