"""Tools write several versions of one run: series beside matrices, and one for each denoising."""

from collections import Counter
from pathlib import Path

from geomixed.fmri.finding._conditions import PROCESSING
from geomixed.fmri.finding.bids import entities
from geomixed.notes import InputError, listing, warn


def halfpipe_outputs(folder: Path) -> Path:
    """The folder itself, unless it is HALFpipe's working directory."""
    outputs = folder / "derivatives" / "halfpipe"
    return outputs if outputs.is_dir() and not any(folder.glob("sub-*")) else folder


def of_one_feature(files: list[Path]) -> list[Path]:
    """HALFpipe's features are denoised differently. Of several for a run, the commonest counts."""
    correlations = [file for file in files if entities(file).get("desc") == "correlation"]
    if correlations:
        files = [file for file in files if entities(file).get("desc") != "covariance"]
    versions = {(run_of(file), name) for file in files if (name := entities(file).get("feature"))}
    if len({run for run, _ in versions}) == len(versions):
        return files
    counts = Counter(name for _, name in sorted(versions))
    (chosen, most), (_, second) = counts.most_common(2)
    if most == second:
        raise InputError(
            f"The runs come in the features {listing(counts)}. Choose one by fmri.scans.pattern, "
            f'like "*feature-{chosen}_*".'
        )
    warn(
        f"The runs come in the features {listing(counts)}. Only {chosen} is used, since most runs "
        "have it. Choose by fmri.scans.pattern."
    )
    return [file for file in files if entities(file).get("feature") == chosen]


def run_of(file: Path) -> tuple[str, ...]:
    """The same for all versions of a run."""
    named = (f"{key}-{value}" for key, value in entities(file).items() if key not in PROCESSING)
    return (str(file.parent), *named)
