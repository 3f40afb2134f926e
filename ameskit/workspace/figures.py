"""`ameskit figures`: run notebooks through papermill, and collect what they publish."""

import json
import platform
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from ameskit.errors import CaseError
from ameskit.formats.files import check_version, read_text
from ameskit.formats.writing import replacing
from ameskit.version import VERSION
from ameskit.workspace.params import Job, find_params, read_job
from ameskit.workspace.publish import FOLDER_VARIABLE

MANIFEST_VERSION = 1
VERSION_KEY = "ameskit_manifest"
_PACKAGES = ("clarabel", "matplotlib", "numba", "numpy", "pandas", "papermill", "scipy", "xarray")


def make_figures(params: list[Path], out: Path, quick: bool) -> list[str]:
    """Run each params file into ``out/NAME/``, and return the names of those that failed.

    A notebook's files replace the earlier ones only once it has run to its end.
    """
    jobs = [read_job(path, quick) for path in find_params(params)]
    out.mkdir(parents=True, exist_ok=True)
    entries, failed = _read_manifest(out / "manifest.json"), []
    for job in jobs:
        print(f"{job.name}: running {job.notebook_name}", flush=True)
        wreck = out / f"{job.name}.failed.ipynb"
        with tempfile.TemporaryDirectory(prefix=".partial", dir=out) as scratch:
            staging = Path(scratch).resolve()
            executed = staging / f"{job.name}.ipynb"
            try:
                _execute(job, executed)
            except Exception as error:
                failed.append(job.name)
                print(f"{job.path}: {job.notebook_name} failed: {_cause(error)}", file=sys.stderr)
                if executed.exists():
                    print(f"  The notebook as it ran is {executed.replace(wreck)}", file=sys.stderr)
                continue
            files = _move(staging, out / job.name, entries.get(job.name, {}).get("files", []))
        wreck.unlink(missing_ok=True)
        entries[job.name] = _entry(job, quick, files)
        with replacing(out / "manifest.json") as path:
            manifest = {VERSION_KEY: MANIFEST_VERSION, "figures": dict(sorted(entries.items()))}
            path.write_bytes(json.dumps(manifest, indent=2, default=str).encode() + b"\n")
        print(f"  wrote {len(files)} files to {out / job.name}")
    return failed


def _execute(job: Job, executed: Path) -> None:
    class OwnKernel(AsyncKernelManager):
        """This Python, whatever kernels are registered."""

        kernel_spec = KernelSpec(
            argv=[
                sys.executable,
                "-m",
                "ipykernel",
                "--log-level=ERROR",
                "-f",
                "{connection_file}",
            ],
            env={FOLDER_VARIABLE: str(executed.parent).replace("$", "$$")},
            language="python",
        )

    papermill.execute_notebook(
        job.notebook,
        str(executed).replace("{", "{{").replace("}", "}}"),  # papermill formats this path.
        job.parameters,
        kernel_name="python3",
        language="python",
        kernel_manager_class=OwnKernel,
        cwd=job.path.resolve().parent,
        progress_bar=False,
        request_save_on_cell_execute=False,
        start_timeout=300,
    )


def _cause(error: Exception) -> str:
    if isinstance(error, papermill.PapermillExecutionError):
        return f"in cell [{error.exec_count}], {error.ename}: {error.evalue}"
    return f"{type(error).__name__}: {error}"


def _move(staging: Path, folder: Path, earlier: list[str]) -> list[str]:
    """Move the new files in, and remove those that only an earlier run wrote."""
    folder.mkdir(exist_ok=True)
    names = sorted(path.replace(folder / path.name).name for path in list(staging.iterdir()))
    for path in folder.iterdir():
        if path.name in earlier and path.name not in names:
            path.unlink()
    return names


def _entry(job: Job, quick: bool, files: list[str]) -> dict[str, Any]:
    parameters = job.defaults | job.parameters
    seeds = parameters.get("seeds", [parameters["seed"]] if "seed" in parameters else [])
    versions = {"ameskit": VERSION, "python": platform.python_version()}
    return {
        "notebook": job.notebook_name,
        "quick": quick,
        "parameters": parameters,
        "seeds": list(range(seeds)) if isinstance(seeds, int) else seeds,
        "versions": versions | {name: version(name) for name in _PACKAGES},
        "files": files,
    }


def _read_manifest(path: Path) -> dict[str, Any]:
    if not path.exists():
        return {}
    try:
        manifest = dict(json.loads(read_text(path)))
        entries = {name: dict(entry) for name, entry in manifest["figures"].items()}
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise CaseError(f"{path}: not a manifest of ameskit's ({error}); move it away") from None
    check_version(manifest.get(VERSION_KEY), MANIFEST_VERSION, VERSION_KEY, path)
    return entries
