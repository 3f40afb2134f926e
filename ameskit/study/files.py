"""Studies as files: our YAML, and AMES's batch files."""

from pathlib import Path
from typing import Any, NamedTuple

from ameskit.case import Case
from ameskit.case.fields import Seed
from ameskit.case.frozen import Frozen
from ameskit.errors import CaseError, suggest
from ameskit.formats.ames.reader import read_batch
from ameskit.formats.files import locate
from ameskit.formats.load import BUNDLED, load_case
from ameskit.formats.native.case_file import check_version, fold_keys
from ameskit.formats.native.yaml_data import read_yaml

MAX_SEEDS = 1_000_000
STUDY_VERSION = 1
VERSION_KEY = "ameskit_study"
_ARGUMENTS = ("days", "seeds", "vary", "stop", "keep")
_KEYS = (VERSION_KEY, "case", "treatments", *_ARGUMENTS)


class StudyFile(NamedTuple):
    """The cases to sweep, by a name that tells them apart, and the arguments of `sweep`."""

    cases: dict[str, Case]
    arguments: dict[str, Any]


class _Span(Frozen):
    first: Seed
    last: Seed

    def seeds(self) -> range:
        seeds = range(self.first, self.last + 1)
        if not 0 < len(seeds) <= MAX_SEEDS:
            raise CaseError(
                f"the range has {len(seeds):,} seeds; the limits are 1 and {MAX_SEEDS:,}"
            )
        return seeds


def read_study(path: Path) -> StudyFile:
    """Read a `.yaml` study or a `.bth` batch file. Paths in it count from its own folder."""
    if path.suffix.lower() in (".yaml", ".yml"):
        return _read_yaml_study(path)
    if path.suffix.lower() != ".bth":
        raise CaseError(f"{path}: a study is a .yaml file or an AMES .bth file")
    files, seeds = read_batch(path)
    return StudyFile(
        {f"{k}_{file.stem}": load_case(file) for k, file in enumerate(files, 1)},
        {"seeds": seeds or None},
    )


def _read_yaml_study(path: Path) -> StudyFile:
    raw, lines = read_yaml(path)
    data = fold_keys(raw, path, levels=2)  # Deeper keys are the names of branches and GenCos.
    lines = {(str(place[0]).lower(),): line for place, line in lines.items() if len(place) == 1}

    def fault(key: str, cause: str) -> CaseError:
        return locate(CaseError(cause, (key,)), path, lines)

    for key in data:
        if key not in _KEYS:
            raise fault(key, f"unknown key {key!r}; {suggest(key, _KEYS)}")
    check_version(data.get(VERSION_KEY), STUDY_VERSION, VERSION_KEY, path)
    source, treatments = data.get("case"), data.get("treatments") or {}
    if not isinstance(source, str):
        raise fault("case", "case: must be a bundled name or a file")
    if not isinstance(treatments, dict):
        raise fault("treatments", "treatments: must be names with values, as in {price_cap: 120}")
    key = "case"
    try:
        bundled = source in BUNDLED
        case = load_case(source if bundled else path.parent / source.replace("\\", "/"))
        key = "treatments"
        case = case.vary(**treatments)
    except CaseError as error:
        raise fault(key, f"{key}: {error}") from None
    arguments = {key: data[key] for key in _ARGUMENTS if data.get(key) is not None}
    if isinstance(span := arguments.get("seeds"), dict):
        try:
            arguments["seeds"] = _Span(**span).seeds()
        except CaseError as error:
            advice = "give a list, or a range such as {first: 0, last: 29}"
            raise fault("seeds", f"seeds: {error}; {advice}") from None
    if isinstance(arguments.get("keep"), str):
        arguments["keep"] = arguments["keep"].lower()
    return StudyFile({case.name: case}, arguments)
