#!/usr/bin/env python3
"""Time a lot against a single wafer of the same design, and its memory as the wafer count grows."""

import json
import subprocess
import tempfile
from pathlib import Path

from timing import ROOT, WAFERSIM, build_wafersim, measure, report

CORE = json.dumps(str(ROOT / "designs/cores/mac.bench"))
SCHEMES = {"faction": "Faction", "voting": "Voting(cluster: (2, 3), threshold: 1)"}


def design(folder: Path, scheme: str, side: int, patterns: int) -> tuple[str, int]:
    """A design's path, and the die-cycles of one wafer."""
    path = folder / f"{scheme}-{side}-{patterns}.ron"
    path.write_text(
        f"Wafer(version: 1, core: {CORE}, shape: Grid(rows: {side}, cols: {side}), scheme: {SCHEMES[scheme]}, "
        f"patterns: {patterns}, defects: Uniform(yield: 0.5))"
    )
    info = json.loads(subprocess.check_output([WAFERSIM, "info", path, "--json"]))
    return str(path), info["dies"] * info["cycles"]


def main() -> None:
    build_wafersim()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for scheme in SCHEMES:
            # Ten times the patterns, so that starting the process does not flatter the lot.
            path, work = design(folder, scheme, 32, 2000)
            single = work / measure([WAFERSIM, "run", path, "--threads", "1"], folder, runs=5).seconds
            for side, wafers in [(32, 40), (8, 640)]:
                path, work = design(folder, scheme, side, 200)
                lot = measure([WAFERSIM, "lot", path, "--wafers", str(wafers), "--threads", "1"], folder, runs=5)
                share = work * wafers / lot.seconds / single
                report(f"{scheme}, {wafers} wafers of {side * side} dies", f"{share:.0%} of a single wafer's rate")
        path, _ = design(folder, "faction", 32, 20)
        for wafers in [100, 10_000]:
            cost = measure([WAFERSIM, "lot", path, "--wafers", str(wafers)], folder)
            report(f"{wafers:,} wafers", f"{cost.megabytes:.0f} MB")


if __name__ == "__main__":
    main()
