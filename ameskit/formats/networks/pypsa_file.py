"""PyPSA's own files, which PyPSA opens."""

import contextlib
import logging
from pathlib import Path

from ameskit.case import Case
from ameskit.errors import CaseError
from ameskit.formats.networks.pypsa import convert


def is_pypsa_file(path: Path) -> bool:
    """Whether a netCDF file is a network, and not a result of ours."""
    import h5py

    with contextlib.suppress(OSError), h5py.File(path) as file:
        return "buses_i" in file
    return False


def read_pypsa(path: Path) -> Case:
    """The case in a `.nc` file or a folder of CSV files."""
    try:
        import pypsa
    except ImportError:
        raise CaseError(f"{path}: PyPSA reads this; pip install 'ameskit[pypsa]'") from None
    log = logging.getLogger("pypsa.network.io")  # It announces each import.
    before, log.disabled = log.disabled, True
    try:
        with pypsa.option_context("general.allow_network_requests", False):
            network = pypsa.Network(path.resolve())
    except Exception as error:  # A damaged file can raise nearly any type.
        raise CaseError(f"{path}: PyPSA cannot read it: {error}") from None
    finally:
        log.disabled = before
    return convert(network, path, path.stem)
