#!/usr/bin/env python3
"""Time a STIL replay in wafersim against the exported netlist in Icarus and in Verilator.

Icarus runs the exported testbench. Verilator's model is driven from C++ with the inputs already in memory, and
compares nothing, which favours it.
"""

import argparse
import json
import re
import subprocess
import tempfile
from pathlib import Path

from timing import ROOT, WAFERSIM, build_wafersim, build_with_verilator, measure, report, verilog_files

HARNESS = """#include "V{top}.h"
#include <fstream>
#include <string>
int main() {{
    V{top} model;
    std::ifstream file("inputs.txt");
    for (std::string step; std::getline(file, step);) {{
        auto bits = [&](int low, int width) {{ return std::stoull(step.substr(step.size() - low - width, width), 0, 2); }};
        auto bit = [&](int low) {{ return step[step.size() - low - 1] == '1'; }};
{assignments}
        model.eval();
    }}
}}
"""


def verilator_seconds(folder: Path) -> float:
    testbench = (folder / "testbench.v").read_text()
    (folder / "testbench.v").unlink()
    assignments = []
    for port, high, low in re.findall(r"assign pin_(\w+) = drive\[(\d+):(\d+)\]", testbench):
        value = f"bit({low})" if high == low else f"bits({low}, {int(high) - int(low) + 1})"
        assignments.append(f"        model.{port} = {value};")
    (top,) = re.findall(r"(\w+) dut \(", testbench)
    (folder / "main.cpp").write_text(HARNESS.format(top=top, assignments="\n".join(assignments)))
    with (folder / "vectors.txt").open() as vectors, (folder / "inputs.txt").open("w") as inputs:
        inputs.writelines(line.split()[1].replace("x", "0") + "\n" for line in vectors)
    build_with_verilator(folder, ["--cc", "--exe", "--build", "--top-module", top, "main.cpp"])
    return measure(["obj_dir/model"], folder, runs=2).seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("netlist", type=Path, nargs="?", default=ROOT / "designs/cores/gray_scan.v")
    parser.add_argument("patterns", type=Path, nargs="?", default=ROOT / "testbenches/gray_scan.stil")
    parser.add_argument("liberty", type=Path, nargs="?", default=ROOT / "designs/cores/cells.lib")
    parser.add_argument("--only", choices=["icarus", "verilator"])
    arguments = parser.parse_args()
    build_wafersim()
    files = [str(arguments.netlist.resolve()), str(arguments.patterns.resolve())]
    files += ["--liberty", str(arguments.liberty.resolve())]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # A mismatch, status 1, takes the same time as a pass.
        ours = measure([WAFERSIM, "run", *files], folder, runs=5, worst_status=1).seconds
        cycles = json.loads(subprocess.check_output([WAFERSIM, "info", files[1], "--json"]))["cycles"]
        report(f"wafersim, {cycles:,} cycles, reading included", f"{ours:.3f} s")
        measure([WAFERSIM, "export", *files, "--verilog", name], folder)
        if arguments.only != "verilator":
            measure(["iverilog", "-o", "model", *verilog_files(folder)], folder)
            icarus = measure(["vvp", "model"], folder).seconds
            report("Icarus, after compiling", f"{icarus:.1f} s, {icarus / ours:,.0f} times ours")
        if arguments.only != "icarus":
            verilator = verilator_seconds(folder)
            report("Verilator, after building", f"{verilator:.2f} s, {verilator / ours:.1f} times ours")


if __name__ == "__main__":
    main()
