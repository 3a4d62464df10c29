"""Whether the scans that were excluded differ from those that were kept."""

import pandas as pd

from geomixed.notes import warn

FEWEST_LOST = 3
LEVEL = 0.05  # shared among all that is compared


def warn_of_differences(visits: pd.DataFrame, kept: pd.Series) -> None:
    """Compare each column: numbers by Mann and Whitney's test, categories by χ²."""
    if min(kept.sum(), (~kept).sum()) < FEWEST_LOST:
        return
    differences = []
    for name, column in visits.items():
        lost, left = column[~kept].dropna(), column[kept].dropna()
        if min(len(lost), len(left)) < FEWEST_LOST or column.nunique() < 2:
            continue
        compare = _numbers if column.dtype.kind in "fi" else _categories
        p_value, description = compare(lost, left)
        if p_value < LEVEL / visits.shape[1]:
            differences.append(f"{name} ({description}, p = {p_value:.1g})")
    if differences:
        warn(
            f"THE LOST SCANS DIFFER FROM THE KEPT in {'; '.join(differences)}. That can fake or "
            "hide an effect. Repeat the run with other limits in fmri.quality, and compare."
        )


def _numbers(lost: pd.Series, kept: pd.Series) -> tuple[float, str]:
    from scipy.stats import mannwhitneyu  # slow to import

    return mannwhitneyu(lost, kept).pvalue, f"mean {lost.mean():.3g} against {kept.mean():.3g}"


def _categories(lost: pd.Series, kept: pd.Series) -> tuple[float, str]:
    from scipy.stats import chi2_contingency

    counts = pd.concat([lost.value_counts(), kept.value_counts()], axis=1, keys=[0, 1]).fillna(0)
    shares = counts / counts.sum()
    level = (shares[0] - shares[1]).idxmax()
    description = f"{shares[0][level]:.0%} against {shares[1][level]:.0%} are {level}"
    return chi2_contingency(counts).pvalue, description
