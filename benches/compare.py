#!/usr/bin/env python3
"""Time wafersim against Verilator and Icarus on an exported wafer, and against itself as a wafer grows.

Needs `verilator` 5 and `iverilog` on PATH;
the `verilator` Python package is used where it is installed, since it is usually newer.
"""

import argparse
import json
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from timing import ROOT, WAFERSIM, Cost, build_wafersim, build_with_verilator, measure, report, verilog_files


@dataclass(frozen=True)
class Wafer:
    path: Path
    die_cycles: int

    @staticmethod
    def write(folder: Path, core: Path, side: int, patterns: int) -> "Wafer":
        path = folder / f"wafer-{side}-{patterns}.ron"
        path.write_text(
            f"Wafer(version: 1, core: {json.dumps(str(core))}, shape: Grid(rows: {side}, cols: {side}), "
            f"patterns: {patterns}, defects: Uniform(yield: 0.5))"
        )
        info = json.loads(subprocess.check_output([WAFERSIM, "info", path, "--json"]))
        return Wafer(path, info["dies"] * info["cycles"])

    def run(self, *flags: str, threads: int = 1, runs: int = 3, copies: int = 1) -> Cost:
        command = [WAFERSIM, "run", str(self.path), "--threads", str(threads), *flags]
        return measure(command, self.path.parent, runs, copies)

    def export(self) -> Path:
        folder = self.path.with_suffix("")
        measure([WAFERSIM, "export", str(self.path), "--verilog", str(folder)], self.path.parent)
        return folder

    def nanoseconds(self, cost: Cost) -> float:
        return cost.seconds * 1e9 / self.die_cycles


def against_others(folder: Path, core: Path, patterns: int) -> None:
    """Their time for a die-cycle does not fall with more dies, so they get small wafers that build quickly."""
    wafer = Wafer.write(folder, core, 32, patterns)
    ours = wafer.nanoseconds(wafer.run())
    report("wafersim, 1,024 dies", f"{ours:.2f} ns a die-cycle")

    small = Wafer.write(folder, core, 4, patterns)
    exported = small.export()
    build = build_with_verilator(exported, ["--binary", "--timing", "--top-module", "testbench"])
    verilator = small.nanoseconds(measure(["obj_dir/model"], exported, runs=2))
    report("Verilator, 16 dies", f"{verilator:.0f} ns, {verilator / ours:,.0f} times ours")
    same = small.nanoseconds(small.run())
    report("wafersim, the same 16 dies", f"{same:.1f} ns, {verilator / same:.0f} times faster")
    start = Wafer.write(folder, core, 32, 1).run().seconds
    report("a whole run of one pattern, against Verilator's build", f"{start:.3f} s against {build.seconds:.0f} s")

    tiny = Wafer.write(folder, core, 3, 10)
    exported = tiny.export()
    measure(["iverilog", "-o", "model", *verilog_files(exported)], exported)
    icarus = tiny.nanoseconds(measure(["vvp", "model"], exported))
    report("Icarus, 9 dies", f"{icarus:,.0f} ns, {icarus / ours:,.0f} times ours")


def every_gate_active(folder: Path, core: Path) -> None:
    """The bare core of a `.bench` file, clocked with its inputs held. There is one lane and nothing to skip."""
    info = json.loads(subprocess.check_output([WAFERSIM, "info", core, "--json"]))
    cycles = 300_000_000 // info["gates"]
    steps = f'[Repeat(times: {cycles}, steps: [Pulse("CK")])]'
    (folder / "clock.ron").write_text(f"Testbench(version: 1, steps: {steps})")
    ours = measure([WAFERSIM, "run", str(core), "clock.ron"], folder, runs=2).seconds * 1e9 / cycles

    exported = folder / "core"
    measure([WAFERSIM, "export", str(core), "--verilog", str(exported)], folder)
    (exported / "testbench.v").unlink()
    (module,) = (path.stem for path in exported.glob("*.v"))
    (exported / "main.cpp").write_text(
        f'#include "V{module}.h"\nint main() {{ V{module} core; for (long edge = 0; edge < {2 * cycles}; edge++) '
        "{ core.CK = edge & 1; core.eval(); } }\n"
    )
    build_with_verilator(exported, ["--cc", "--exe", "--build", "main.cpp"])
    theirs = measure(["obj_dir/model"], exported, runs=2).seconds * 1e9 / cycles
    figure = f"{ours:,.0f} ns a cycle, {ours / theirs:.1f} times Verilator's"
    report("one bare core with every gate evaluated", figure)


def against_itself(folder: Path, core: Path, patterns: int) -> None:
    wafer, large = (Wafer.write(folder, core, side, patterns) for side in (32, 128))
    plain, alone = wafer.run(runs=5), large.run()
    growth = large.nanoseconds(alone) / wafer.nanoseconds(plain)
    report("16,384 dies against 1,024, time a die-cycle", f"{growth:.2f} times, in {alone.megabytes:.0f} MB")
    threads, processes = (alone.seconds / cost.seconds for cost in (large.run(threads=2), large.run(copies=2)))
    report("two threads against one, 16,384 dies", f"{threads:.2f} times faster")
    report("two separate runs at once: what the machine allows", f"{2 * processes:.2f} times faster")
    globs = [f"--trace=die_{die}.{part}" for die in ("1_1", "1_2", "2_1", "2_2") for part in ("tap", "compare_*")]
    for kind in ("vcd", "fst"):
        traced = wafer.run(f"--{kind}=trace.{kind}", *globs, runs=5)
        figure = f"{traced.seconds / plain.seconds:.2f} times the time, in {traced.megabytes:.0f} MB"
        report(f"four dies' TAPs and comparators to {kind.upper()}", figure)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--core", type=Path, default=ROOT / "designs/cores/mac.bench", help="a .bench file")
    parser.add_argument("--patterns", type=int, default=5000)
    parser.add_argument("--alone", action="store_true", help="leave out Verilator and Icarus")
    arguments = parser.parse_args()
    build_wafersim()
    with tempfile.TemporaryDirectory() as folder:
        if not arguments.alone:
            against_others(Path(folder), arguments.core.resolve(), arguments.patterns)
            every_gate_active(Path(folder), arguments.core.resolve())
        against_itself(Path(folder), arguments.core.resolve(), arguments.patterns)


if __name__ == "__main__":
    main()
