"""Studies as files: our YAML, and AMES's batch files."""

from pathlib import Path
from typing import Any, NamedTuple

from ameskit.case import Case
from ameskit.errors import CaseError, suggest
from ameskit.formats.ames import read_batch
from ameskit.formats.case_file import check_version, fold_keys
from ameskit.formats.files import locate
from ameskit.formats.load import BUNDLED, load_case
from ameskit.formats.yaml_data import read_yaml

STUDY_VERSION = 1
VERSION_KEY = "ameskit_study"
_ARGUMENTS = ("days", "seeds", "vary", "stop", "keep")
_KEYS = (VERSION_KEY, "case", "treatments", *_ARGUMENTS)


class StudyFile(NamedTuple):
    """The cases to sweep, by a name that tells them apart, and the arguments of `sweep`."""

    cases: dict[str, Case]
    arguments: dict[str, Any]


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
    data = fold_keys(dict.fromkeys(raw), path)
    data = dict(zip(data, raw.values(), strict=True))  # Only the top keys: names lie below them.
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
        case = case.vary(**{str(name): value for name, value in treatments.items()})
    except CaseError as error:
        raise fault(key, f"{key}: {error}") from None
    arguments = {key: data[key] for key in _ARGUMENTS if data.get(key) is not None}
    if isinstance(span := arguments.get("seeds"), dict):
        if set(span) != {"first", "last"} or {type(end) for end in span.values()} != {int}:
            raise fault("seeds", "seeds: must be a list, or a range such as {first: 0, last: 29}")
        arguments["seeds"] = range(span["first"], span["last"] + 1)
    return StudyFile({case.name: case}, arguments)
