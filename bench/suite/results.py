"""The results of the suite, as plain data. Running trials and formatting are done elsewhere."""

import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

# One trial, as `ringfeed-load run --json` reports it.
Trial = dict[str, Any]


class Failed(Exception):
    """A trial did not account for every article, or could not be run."""


class Skipped(Exception):
    """This machine lacks something that the workload needs."""


def median(trials: Iterable[Trial], figure: Callable[[Trial], Any]) -> float:
    return statistics.median(float(figure(trial)) for trial in trials)


@dataclass(frozen=True)
class Row:
    """The medians of one feeder on one load."""

    label: str
    offers_per_second: float
    bytes_per_second: float
    cpu_us_per_offer: float
    peak_heap_bytes: float
    peak_resident_bytes: float
    sink_cpu_share: float  # of one core
    generator_cpu_share: float
    rate_of_each_run: list[float]

    @classmethod
    def of(cls, label: str, trials: Sequence[Trial]) -> "Row":
        def each_second(trial: Trial, counter: str) -> float:
            return float(trial["total"][counter] / max(trial["total"]["seconds"], 1e-6))

        def share(clock: str) -> float:
            return median(trials, lambda t: t[clock] / (t["ended"] - t["feeding"]))

        return cls(
            label=label,
            offers_per_second=median(trials, lambda t: each_second(t, "outcomes")),
            bytes_per_second=median(trials, lambda t: each_second(t, "accepted_bytes")),
            cpu_us_per_offer=median(
                trials, lambda t: 1e6 * t["cpu_seconds"] / t["total"]["outcomes"]),
            peak_heap_bytes=median(trials, lambda t: t["peak_heap_bytes"]),
            peak_resident_bytes=median(trials, lambda t: t["peak_resident_bytes"]),
            sink_cpu_share=share("sink_cpu_seconds"),
            generator_cpu_share=share("generator_cpu_seconds"),
            rate_of_each_run=[each_second(trial, "outcomes") for trial in trials],
        )


@dataclass(frozen=True)
class Figure:
    """A single number, with the bound that ringfeed is meant to keep, if there is one."""

    label: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool | None:
        if self.at_least is not None:
            return self.value >= self.at_least
        return None if self.at_most is None else self.value <= self.at_most


@dataclass
class Section:
    """One workload's results."""

    name: str
    description: str = ""
    rows: list[Row] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    failed: bool = False
    trials: dict[str, list[Trial]] = field(default_factory=dict)

    def row(self, label: str) -> Row | None:
        return next((row for row in self.rows if row.label == label), None)

    def add_rows(self, trials: dict[str, list[Trial]]) -> list[Row]:
        self.trials.update(trials)
        rows = [Row.of(label, runs) for label, runs in trials.items()]
        self.rows += rows
        return rows

    def add_figure(self, label: str, value: float, unit: str, *, at_least: float | None = None,
                   at_most: float | None = None) -> None:
        self.figures.append(Figure(label, value, unit, at_least, at_most))

    def compare_rates(self, other: str, at_least: float | None = None) -> None:
        """Adds ringfeed's rate as a multiple of another row's, if that one was run."""
        ours, theirs = self.row("ringfeed"), self.row(other)
        if ours and theirs:
            self.add_figure(f"ringfeed's rate over that of {other}",
                            ours.offers_per_second / theirs.offers_per_second, "×",
                            at_least=at_least)
