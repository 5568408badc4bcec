"""What the studies share: their options, their resumable sweeps and their files."""

import argparse
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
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

    def save(self, figure: Figure, name: str) -> None:
        for kind in ("png", "pdf"):
            figure.savefig(self.arguments.out / f"{name}.{kind}", dpi=130)
        print(self.arguments.out / f"{name}.png")

    def write_table(self, name: str, headings: list[str], rows: list[list[str]]) -> None:
        lines = [headings, ["---"] * len(headings), *rows]
        text = "".join(f"| {' | '.join(line)} |\n" for line in lines)
        (self.arguments.out / f"{name}.md").write_text(text, encoding="utf-8")
        print(f"\n{text}")
