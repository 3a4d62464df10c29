"""The settings under `simulation`."""

from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Ge

from geomixed.notes import InputError
from geomixed.settings import Method, Settings, setting


@dataclass(frozen=True)
class Simulation(Settings):
    method: Method | None = setting(None, "null for the global one")
    settings: tuple[Literal["I", "II", "III", "IV", "sphere"], ...] = setting(
        ("I", "II", "III", "IV", "sphere"), min_length=1
    )
    sizes: tuple[Annotated[int, Ge(3)], ...] = setting((50, 400, 1000), min_length=1)
    designs: tuple[Literal["sparse", "dense"], ...] = setting(("sparse", "dense"), min_length=1)
    runs: int = setting(500, ge=1)
    batch: int = setting(100, "runs in one job; results do not depend on it", ge=1)
    alpha: float = setting(0.1, "the perturbation level", ge=0, lt=1)
    quantiles: int = setting(100, ge=10, le=10_000)

    def __post_init__(self) -> None:
        for name in ("settings", "sizes", "designs"):
            if len(set(getattr(self, name))) < len(getattr(self, name)):
                raise InputError(f"simulation.{name} names a value twice. Remove one.")
