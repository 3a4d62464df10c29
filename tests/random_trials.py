"""Formulas and uneven designs drawn at random, with their contrasts worked out in plain NumPy."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

import by_hand

TIMES = np.array([0.0, 1, 2, 4, 6, 9])
UNIT = np.eye(5)
# A part of a formula in time: its columns, and by term the sums of columns that are its size.
CLOCKS = {
    "time": (lambda t: [t], {"time": [[1]]}),
    "time + I(time >= 4)": (lambda t: [t, t >= 4], {"time": [[1, 0]], "I(time >= 4)": [[0, 1]]}),
    "time + I(time == 2)": (lambda t: [t, t == 2], {"time": [[1, 0]], "I(time == 2)": [[0, 1]]}),
    "time + maximum(time - 3, 0)": (
        lambda t: [t, np.maximum(t - 3, 0)],
        {"time": [[1, 0]], "maximum(time - 3, 0)": [[0, 1]]},
    ),
    # The mean rate from 0 to 9 is b₁ + 9 b₂.
    "time + I(time ** 2)": (lambda t: [t, t**2], {"time": [[1, 9]], "I(time ** 2)": [[0, 1]]}),
    "C(time)": (lambda t: [t == each for each in TIMES[1:]], {"C(time)": UNIT}),
}
LEVELS = {"arm": ["a", "b", "c"], "sex": ["f", "m"], "cond": ["off", "on"]}


@dataclass
class Trial:
    """(covariates crossed) * (clock), or + (clock); and age."""

    crossed: list
    clock: str
    meets_time: bool
    rows: pd.DataFrame
    y: np.ndarray

    @classmethod
    def drawn(cls, seed, subjects=30):
        rng = np.random.default_rng([22, seed])
        seen = rng.random((subjects, len(TIMES))) < 0.8
        seen[:, 0] = True
        subject, visit = np.nonzero(seen)
        rows = pd.DataFrame({"subject": subject, "time": TIMES[visit]})
        order = rng.permutation(subjects)
        rows["arm"] = np.take(LEVELS["arm"], order % 7 % 3)[subject]
        rows["sex"] = np.take(LEVELS["sex"], order % 2)[subject]
        rows["age"] = rng.normal(60, 8, subjects)[subject]
        rows["cond"] = rng.choice(LEVELS["cond"], len(rows), p=[0.6, 0.4])
        # Two scores: one is steady within subjects, and the other is not.
        level, slope = rng.normal(0, [[[3, 0.5]], [[0.2, 0.3]]], (2, subjects, 2))
        y = level[subject] + slope[subject] * rows[["time"]].to_numpy()
        y += rng.normal(0, [0.3, 1], y.shape)
        clock = list(CLOCKS)[seed % len(CLOCKS)]
        crossed = [["arm"], ["sex", "cond"], ["arm", "sex"]][rng.integers(2 + (clock == "time"))]
        crossed = crossed[: 1 if clock == "C(time)" else 2]
        trial = cls(crossed, clock, bool(rng.random() < 0.75), rows, y)
        x = trial.design(rows)
        trial.y += x / np.abs(x).max(axis=0) @ rng.normal(0, 2, (x.shape[1], 2))
        return trial

    @property
    def formula(self):
        return f"({' * '.join(self.crossed)}) {'+*'[self.meets_time]} ({self.clock}) + age"

    @property
    def people(self):
        return self.rows.groupby("subject")[["arm", "sex", "age"]].first()

    def arguments(self, columns=slice(None)):
        """Of `fit`."""
        return {
            "objects": self.y[:, columns],
            "subject": self.rows["subject"],
            "time": self.rows["time"],
            "covariates": self.people,
            "visits": self.rows[["cond"]],
        }

    def design(self, rows):
        parts = [self.coded(name, rows[name]) for name in self.crossed]
        clock = self.coded("time", rows["time"])
        return np.array([self.row(*each) for each in zip(rows["age"], clock, *parts, strict=True)])

    def coded(self, name, values):
        """(k, 1 + columns), with a 1 in front."""
        values = np.asarray(values)
        if name == "time":
            return np.column_stack([np.ones(len(values)), *CLOCKS[self.clock][0](values)])
        return np.column_stack([np.ones(len(values)), *(values == v for v in LEVELS[name][1:])])

    def row(self, age, clock, *parts):
        """It is linear in each argument; a first value of 0 marks a difference."""
        cell = parts[0] if len(parts) == 1 else np.kron(*parts)
        if self.meets_time:
            return np.r_[np.kron(cell, clock), age * cell[0] * clock[0]]
        return np.r_[cell * clock[0], cell[0] * clock[1:], age * cell[0] * clock[0]]

    def usual(self, name):
        if name == "time" and self.clock != "C(time)":
            return self.coded(name, [self.rows["time"].mean()])[0]
        return self.coded(name, (self.people if name in self.people else self.rows)[name]).mean(0)

    def contrasts(self):
        """By the set of a term's factors, its contrasts (m, p), in the order of `effects`."""
        axes = [
            {None: [self.usual(name)], name: np.eye(len(LEVELS[name]))[1:]} for name in self.crossed
        ]
        in_time = {
            name: [np.r_[0, r] for r in sums] for name, sums in CLOCKS[self.clock][1].items()
        }
        axes.append({None: [self.usual("time")]} | in_time)
        found = {}
        for names in product(*axes):
            sums = product(*(axis[name] for axis, name in zip(axes, names, strict=True)))
            rows = np.array([self.row(0, clock, *parts) for *parts, clock in sums])
            if any(names) and rows.any():
                found[frozenset(filter(None, names))] = rows
        return found | {frozenset(["age"]): np.eye(rows.shape[1])[-1:]}

    def at(self, **values):
        """The design row at these values, with all else at its mean."""
        parts = [
            self.coded(name, [values[name]])[0] if name in values else self.usual(name)
            for name in ("time", *self.crossed)
        ]
        return self.row(60, *parts)

    def whitened(self, x, columns=slice(None)):
        """V^-½ under the design x, for some of the scores."""
        subject, time = self.rows["subject"].to_numpy(), self.rows["time"].to_numpy()
        return by_hand.whitener(x, self.y[:, columns], subject, time / 9)

    def limits(self, groups):
        """A function from contrasts (m, p) to each score's estimate and limits (m × 2, 3).

        The scores of each of the groups share their variances.
        """
        x, subject = self.design(self.rows), self.rows["subject"].to_numpy()
        weights = [self.whitened(x, group) for group in groups]
        fits = [(w @ x, w @ self.y[:, group]) for w, group in zip(weights, groups, strict=True)]
        return lambda rows: np.vstack(
            [by_hand.robust_interval(*fit, subject, row, 0.95).T for row in rows for fit in fits]
        )
