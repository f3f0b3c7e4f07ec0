#!/usr/bin/env python3
"""Time the planners on random tables, and set each route against the thesis's and against a much longer search."""

import json
import random
import subprocess
import tempfile
from pathlib import Path

from timing import WAFERSIM, build_wafersim, measure, report


def pads(folder: Path, nets: int, counts: tuple[int, int], spread: float) -> str:
    """Nets on a 100 mm square, each with its pads within `spread` mm."""
    draw, lines = random.Random(nets), ["net,x,y"]
    for net in range(nets):
        x, y = draw.uniform(0, 100 - spread), draw.uniform(0, 100 - spread)
        for _ in range(draw.randint(*counts)):
            lines.append(f"n{net},{x + draw.uniform(0, spread):.3f},{y + draw.uniform(0, spread):.3f}")
    path = folder / "pads.csv"
    path.write_text("\n".join(lines))
    return str(path)


def cost(path: str, *flags: str) -> float:
    return float(json.loads(subprocess.check_output([WAFERSIM, "plan", "probe", path, "--json", *flags]))["cost"])


def main() -> None:
    build_wafersim()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for nets, spread in [(800, 100), (2500, 100), (2500, 10), (5000, 100), (50_000, 100)]:
            path = pads(folder, nets, (2, 7), spread)
            taken = measure([WAFERSIM, "plan", "probe", path], folder)
            figures = f"{taken.seconds:.1f} s, {taken.megabytes:.0f} MB"
            if nets <= 2500:
                ours = cost(path)
                figures += f", improved shuffle {cost(path, '--heuristic', 'improved-shuffle') / ours - 1:+.1%}"
                figures += f", ten times the effort {cost(path, '--effort', '10') / ours - 1:+.1%}"
            report(f"{nets:,} nets of 2 to 7 pads within {spread} mm", figures)
        draw, units = random.Random(1), folder / "units.csv"
        units.write_text("unit,yield,time\n" + "".join(f"u{n},{draw.random()},{draw.random()}\n" for n in range(4096)))
        taken = measure([WAFERSIM, "plan", "k-of-n", str(units), "--k", "2048"], folder, runs=3)
        report("2,048 of 4,096 units", f"{taken.seconds:.2f} s")


if __name__ == "__main__":
    main()
