"""Results as netCDF files."""

import io
from pathlib import Path

import numpy as np
import xarray as xr

from ameskit.case import Case
from ameskit.errors import CaseError
from ameskit.formats.files import PathLike, replacing
from ameskit.formats.native.case_file import case_from_json, check_version

RESULT_VERSION = 1


def write_result(result: xr.Dataset, path: PathLike) -> None:
    """Write a result. The file appears whole or not at all, and an older one survives a failure."""
    result = result.drop_encoding().assign_attrs({"format_version": RESULT_VERSION} | result.attrs)
    # Through a Python file, a full disk is an OSError. HDF5's own driver can crash the process.
    with replacing(path) as scratch, io.FileIO(scratch, "w+") as file:
        checked = {
            name: {"fletcher32": True}
            for name, values in result.data_vars.items()
            if values.dtype.kind == "f" and values.size > 1
        }
        result.to_netcdf(file, engine="h5netcdf", encoding=checked)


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
    return result.drop_encoding()


def stored_case(result: xr.Dataset, origin: PathLike = "the result") -> Case:
    """The case in a result's attributes."""
    if "case" not in result.attrs:
        raise CaseError(f"{origin}: it has no attribute 'case', so it is not an ameskit result")
    return case_from_json(result.attrs["case"], origin)
