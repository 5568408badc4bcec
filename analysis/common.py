"""What the studies share: their options, their resumable sweeps and their files."""

import argparse
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import netsim


def options(description: str | None, name: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="fewer frames, for a few minutes in all")
    parser.add_argument("--max-frames", type=int, help="the cap on a point, in place of the mode's own")
    parser.add_argument("--out", type=Path, default=Path("runs", name), help="a study folder to make or resume")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--scheduler", help="the address of a Dask scheduler")
    return parser


def with_interval(found: pd.Series) -> str:
    """One row of `Study.find`, as text."""
    if found["stopped"] == "no crossing":
        return "not reached"
    return f"{found['snr_db']:.1f} ({found['snr_db_low']:.1f} to {found['snr_db_high']:.1f})"


def draw_found(found: pd.DataFrame, ax: Axes, label: str) -> None:
    """Each row's SNR with its interval, from the top down."""
    for place, (_, row) in enumerate(found.iterrows()):
        if row["stopped"] == "no crossing":
            ax.text(0.98, place, "not reached", transform=ax.get_yaxis_transform(), ha="right", va="center")
            continue
        ax.plot(row[["snr_db_low", "snr_db_high"]], [place, place], color="#0072B2")
        ax.plot(row["snr_db"], place, "o", color="#0072B2", markersize=4)
        ax.annotate(f"{row['snr_db']:.1f}", (row["snr_db"], place), (0, 4), textcoords="offset points", ha="center")
    ax.set_yticks(range(len(found)), found.index)
    ax.set(xlabel=label, ylim=(len(found) - 0.5, -0.8))
    ax.grid(axis="x", linewidth=0.5, alpha=0.5)


@dataclass
class Study:
    arguments: argparse.Namespace
    precision: float | None = None  # without it, each scenario runs its own frames
    max_frames: int = 0

    def sweep(self, name: str, scenario: netsim.Scenario, vary: dict[str, Any], patience: int = 1) -> pd.DataFrame:
        """`patience` multiplies the cap, for scenarios with few bits in a frame."""
        print(f"{name} …", file=sys.stderr)
        return netsim.sweep(
            scenario.replace(name=name),
            vary,
            precision=self.precision,
            max_frames=patience * (self.arguments.max_frames or self.max_frames) if self.precision else None,
            workers=self.arguments.workers,
            scheduler=self.arguments.scheduler,
            out=self.arguments.out / "sweeps" / name,
        )

    def find(
        self, name: str, scenarios: dict[str, netsim.Scenario], metric: str, target: float, between: tuple[float, float]
    ) -> pd.DataFrame:
        """The SNR at which each scenario reaches the target, indexed by its label."""
        print(f"{name} …", file=sys.stderr)
        quick, most = self.arguments.quick, self.arguments.max_frames or self.max_frames
        found = netsim.find(
            [scenario.replace(name=label) for label, scenario in scenarios.items()],
            "snr_db",
            between,
            metric=metric,
            target=target,
            precision=0.4 if quick else 0.1,
            max_frames=most,
            replication_frames=most if most < 50 else None,
            workers=self.arguments.workers,
            scheduler=self.arguments.scheduler,
            out=self.arguments.out / "searches" / name,
        )
        return found.set_axis(list(scenarios))

    def save(self, figure: Figure, name: str) -> None:
        for kind in ("png", "pdf"):
            figure.savefig(self.arguments.out / f"{name}.{kind}", dpi=130)
        print(self.arguments.out / f"{name}.png")

    def write_table(self, name: str, headings: list[str], rows: list[list[str]]) -> None:
        lines = [headings, ["---"] * len(headings), *rows]
        text = "".join(f"| {' | '.join(line)} |\n" for line in lines)
        (self.arguments.out / f"{name}.md").write_text(text, encoding="utf-8")
        print(f"\n{text}")
