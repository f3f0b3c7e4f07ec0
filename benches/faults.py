#!/usr/bin/env python3
"""Time stuck-at fault simulation of random patterns in wafersim and in KyuPy (`pip install kyupy numba`).

KyuPy simulates one injected fault at a time, over all patterns at once. It is timed on a sample of the
stems, after its just-in-time compilation, and scaled to wafersim's number of fault classes.
"""

import argparse
import importlib
import json
import random
import subprocess
import time
from pathlib import Path

from timing import ROOT, WAFERSIM, build_wafersim, measure, report

SAMPLE = 200


def kyupy_seconds_a_fault(netlist: Path, patterns: int) -> float:
    numpy, bench, logic_sim = (importlib.import_module(name) for name in ("numpy", "kyupy.bench", "kyupy.logic_sim"))
    circuit = bench.load(str(netlist))
    simulator = logic_sim.LogicSim(circuit, sims=patterns, m=2)
    simulator.s[0] = numpy.random.default_rng(1).integers(0, 256, simulator.s[0].shape, dtype=numpy.uint8)
    simulator.s_to_c()
    simulator.c_prop(fault_line=0)
    start = time.perf_counter()
    for line in random.Random(1).choices(range(len(circuit.lines)), k=SAMPLE):
        simulator.c_prop(fault_line=line)
        simulator.c_to_s()
    return (time.perf_counter() - start) / SAMPLE


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("netlist", type=Path, nargs="?", default=ROOT / "designs/cores/mac.bench")
    parser.add_argument("--patterns", type=int, default=1024)
    arguments = parser.parse_args()
    build_wafersim()
    command = [WAFERSIM, "faults", str(arguments.netlist.resolve()), "--random", str(arguments.patterns)]
    classes = json.loads(subprocess.check_output([*command, "--json"]))["collapsed"]
    ours = measure([*command, "--threads", "1"], ROOT, runs=5).seconds
    report(f"wafersim, {classes:,} classes, one thread, reading included", f"{ours:.3f} s")
    theirs = classes * kyupy_seconds_a_fault(arguments.netlist, arguments.patterns)
    report("KyuPy, simulation alone", f"{theirs:.2f} s, {theirs / ours:,.0f} times ours")


if __name__ == "__main__":
    main()
