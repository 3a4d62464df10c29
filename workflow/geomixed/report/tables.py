"""Stored results, laid out as tables."""

from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.notes import Record

Result = dict[str, Any]
FEW_ENTRIES = 8
_ERROR_COLUMNS = ["n_train", "n_test", "q1", "mean", "median", "q3", "model", "splits", "measure"]
_ERROR_COLUMNS += ["main_mean"]


def error_table(results: list[Result], root: bool) -> pd.DataFrame:
    """The main model comes first. `main_mean` is its mean over the splits of each row."""
    rows, power = [], 1 if root else 2
    for result in results:
        if not len(result["errors"]):  # Validation was skipped, and a note says why.
            continue
        errors, main = result["errors"] ** power, results[0]["errors"] ** power
        q1, median, q3 = np.quantile(errors, [0.25, 0.5, 0.75])
        rows.append(
            {key: result[key] for key in ("n_train", "n_test")}
            | {"q1": q1, "mean": errors.mean(), "median": median, "q3": q3}
            | {
                "model": result["model"],
                "splits": len(errors),
                "measure": "RMPE" if root else "mean square",
                "main_mean": main[: len(errors)].mean(),
            }
        )
    return pd.DataFrame(rows, columns=_ERROR_COLUMNS)


def error_tables(results: list[Result], root: bool) -> list[pd.DataFrame]:
    """A table for each study, in the order of the results."""
    return [error_table(list(own), root) for _, own in groupby(results, lambda each: each["study"])]


def _on_common_splits(results: list[Result]) -> list[Result]:
    """Each cut to the splits that all models of its study took."""
    cut = []
    for _, group in groupby(results, lambda each: each["study"]):
        own = list(group)
        common = min(len(each["errors"]) for each in own)
        cut += [each | {"errors": each["errors"][:common]} for each in own]
    return cut


def at_profiles(
    profiles: pd.DataFrame, times: Array, conditions: list[str] | None = None
) -> pd.DataFrame:
    """One row for each profile and time, or condition, in the order of an array of both."""
    steps = pd.DataFrame({"condition": conditions} if conditions else {"time": times})
    return profiles.merge(steps, how="cross")


def summary_table(result: Result) -> pd.DataFrame:
    rows = at_profiles(result["profiles"], result["times"], result.get("conditions"))
    rows = rows.merge(pd.DataFrame({"summary": result["names"]}), how="cross")
    rows[["estimate", "lower", "upper"]] = result["summaries"].reshape(3, -1).T
    return rows


def located_table(entries: pd.DataFrame) -> pd.DataFrame:
    """Those found first. Of the others, only as many as make up a few for each term."""
    ranks = entries.columns.intersection(["p_adjusted", "q_value"]).tolist()
    ranked = entries.sort_values(ranks, kind="stable")
    found = ranked["significant"] | ranked.get("listed", False)
    shown = ranked[found | (ranked.groupby("term").cumcount() < FEW_ENTRIES)]
    if "cluster" in shown and not entries["cluster"].any():
        return shown.drop(columns=["p_cluster", "cluster", "clustered"], errors="ignore")
    return shown


def diagnostics_table(results: dict[str, Result]) -> pd.DataFrame:
    """A column for each method."""
    columns = {method: _diagnostics(result) for method, result in results.items()}
    return pd.concat(columns, axis=1, sort=False).reset_index(names="measure")


def _diagnostics(result: Result) -> pd.Series:
    subjects = result["subjects"]
    values = {
        "Subjects": len(subjects),
        "Observations": subjects["visits"].sum(),
        "Fréchet R², population fit": result["r2"],
    }
    if result.get("conditions"):
        values["Fréchet R², subjects' own fits"] = result["subject_r2"]
    else:
        values |= _of_paths(result)
    return pd.Series(values | (result["variance"] or {}), dtype=float)


def _of_paths(result: Result) -> dict[str, float]:
    subjects, (real, *shuffled) = result["subjects"], result["change"][:, -1]
    values = {
        "Fréchet R², subjects' own paths": result["subject_r2"],
        "Median share extrapolated": (
            subjects["extrapolated_before"] + subjects["extrapolated_after"]
        ).median(),
        "Share of starts projected": subjects["projected_start"].mean(),
        "Share of ends projected": subjects["projected_end"].mean(),
        "Share of population fits projected": subjects["population_projected"].mean(),
    }
    for name, change, control in zip(result["names"], real, np.mean(shuffled, axis=0), strict=True):
        values |= {f"{name}: change": change, f"{name}: change when shuffled": control}
    return values


def stacked(tables: dict[str, pd.DataFrame], column: str) -> pd.DataFrame:
    """One below the other, with their keys in a new first column."""
    filled = {key: table for key, table in tables.items() if len(table)} or tables
    return pd.concat(filled, names=[column]).reset_index(column).reset_index(drop=True)


def notes_table(notes: list[Record]) -> pd.DataFrame:
    """Warnings first, then what was left out, then what was assumed."""
    frame = pd.DataFrame(notes, columns=["kind", "item", "text"]).drop_duplicates()
    return frame.sort_values("kind", ascending=False, kind="stable")


def quality_table(scans: pd.DataFrame, notes: list[Record]) -> pd.DataFrame:
    """Each scan's own quality, and the reason if it or its subject was left out later."""
    later = {note["item"]: note["text"] for note in notes if note["kind"] == "left out"}
    reason = scans["reason"].replace("", None)
    for column in ("file", "subject"):
        reason = reason.where(reason.notna(), scans[column].map(later))
    table = scans.drop(columns=["date", "years"]).assign(reason=reason.where(reason.notna(), ""))
    table.insert(3, "status", np.where(reason.isna(), "kept", "excluded"))
    return table
