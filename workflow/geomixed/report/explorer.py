"""What the page's explorer shows: the model's own predictions, on a grid and packed small."""

from base64 import b64encode
from dataclasses import replace
from typing import Any

import numpy as np

from geomixed._mixed import GeodesicMixedModel
from geomixed.analysis._axis import axis_of
from geomixed.analysis.profiles import _divides_subjects, seen_values
from geomixed.arrays import Array
from geomixed.kinds.base import Kind
from geomixed.model.covariates import Coded
from geomixed.notes import InputError, collected
from geomixed.report.choices import Choices, choices, labels
from geomixed.report.files import shown
from geomixed.sample import About

BYTES = 230_000  # for all frames of a study
BYTES_OF_A_SCALE = 8
FEWEST_FRAMES, MOST_FRAMES = 48, 420
MOST_OBSERVED, MOST_SUMMARIES = 400, 8
UNSEEN = "No subject has this combination of categories, so this rests on the formula alone."


def explorer(model: GeodesicMixedModel, kind: Kind, about: About) -> dict[str, Any]:
    """Plain values, for report/explorer.js. Frames run through each setting's steps."""
    points = model.estimator_.points
    offered = choices(model, int(np.clip(BYTES // points.shape[1], FEWEST_FRAMES, MOST_FRAMES)))
    settings, times = offered.settings(), offered.times
    axis = replace(axis_of(model, 2), times=times)
    steps = axis.stored()
    some = np.linspace(0, len(points) - 1, min(len(points), MOST_OBSERVED)).astype(int)
    room = BYTES // (len(settings) * len(times) + BYTES_OF_A_SCALE)
    frames = kind.draw_frames(model.space_.from_chart(points[some]), about, room)
    summaries = kind.summaries(model.shape_, about)

    fits, drawn = dict[str, Any](), list[Array]()
    for setting in settings:
        key = ",".join(map(str, setting))
        try:
            with collected() as notes:
                (objects,) = axis.predict(_coded(model, offered, setting))
        except InputError as error:  # A formula need not be defined at every combination.
            fits[key] = {"note": str(error)}
            continue
        among = _alike(model, offered, setting)
        first, last = (
            model.user_time(model.estimator_.visits.reach(among))
            if among.any()
            else (np.inf, -np.inf)
        )
        slack = np.ptp(times) / 100
        reached = (first - slack <= times) & (times <= last + slack)
        fits[key] = {
            "first": len(drawn) * len(times),
            "reached": (reached | (not model.has_time_)).tolist(),
            "note": " ".join([UNSEEN] * (not among.any()) + [note["text"] for note in notes]),
            "summaries": [[*map(shown, row[:MOST_SUMMARIES])] for row in summaries(objects)],
        }
        drawn.append(frames.of(objects))
    return {
        "form": frames.form,
        "fixed": frames.fixed | {"joined": not steps["at_visits"]},
        "reading": frames.reading,
        "crossed": offered.crossed,
        "controls": [
            {
                "label": about.label(control.name),
                "options": control.options,
                "ordered": control.ordered,
                "start": control.start,
            }
            for control in offered.controls
        ],
        "time": _steps_control(steps, about),
        "summaries": [kind.spoken(name, about) for name in summaries.names[:MOST_SUMMARIES]],
        "fits": fits,
        "frames": packed(np.concatenate(drawn)) if drawn else None,
    }


def packed(values: Array) -> dict[str, Any]:
    """Values (frames, V) as low + step × count, with a low and a step for each column."""
    width = 2 if 2 * values.size <= BYTES else 1
    low = values.min(axis=0).astype("<f4")
    step = ((values.max(axis=0) - low) / (256**width - 1)).astype("<f4")
    counts = np.rint((values - low) / np.where(step > 0, step, 1)).clip(0, 256**width - 1)
    parts = {"low": low, "step": step, "counts": counts.astype(f"<u{width}")}
    return {"width": width} | {
        key: b64encode(part.tobytes()).decode() for key, part in parts.items()
    }


def _steps_control(steps: dict[str, Any], about: About) -> dict[str, Any]:
    if conditions := steps.get("conditions"):
        label = about.label(steps["condition"]) or "Observations"
        return {"label": label, "options": conditions, "ordered": False}
    return {"label": about.time_label, "options": labels(steps["times"]), "ordered": True}


def _coded(model: GeodesicMixedModel, offered: Choices, setting: tuple[int, ...]) -> Coded:
    coded = model.covariates_.centre.copy()
    for control, k in zip(offered.controls, setting, strict=True):
        coded[model.covariates_.terms[control.name]] = control.coded[k]
    return Coded(coded[None])


def _alike(model: GeodesicMixedModel, offered: Choices, setting: tuple[int, ...]) -> Array:
    """(n,): the subjects who are in the categories chosen."""
    among = np.ones(len(model.subjects_), bool)
    for control, k in zip(offered.controls, setting, strict=True):
        if _divides_subjects(model, control.name):
            among &= (seen_values(model, control.name) == control.coded[k]).all(axis=1)
    return among
