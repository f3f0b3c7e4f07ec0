//! A testbench that replays recorded steps and compares every output.
//!
//! Each line of the vector file is one step: its cycle, the inputs, the expected values and which of
//! those are known, leftmost first. One that depends on the power-up state is `x` and not known.

use std::fmt::Write;

use super::wrapped;

/// The file of steps, which the testbench opens in the current folder.
pub const VECTOR_FILE: &str = "vectors.txt";

/// A net that is forced or released before a step.
#[derive(Clone, Debug)]
pub struct Force {
    /// The step, counted from 0.
    pub step: u64,
    /// The net's hierarchical name from the testbench.
    pub path: String,
    /// Its stuck value, or `None` to release it.
    pub stuck: Option<bool>,
}

/// What a testbench drives and compares.
#[derive(Clone, Debug, Default)]
pub struct Testbench {
    /// The declarations and the instance `dut`. Its inputs are bits of the vector `drive`.
    pub instance: String,
    /// For each bit of `drive` from 0, whether it is a clock. Clocks change after the other inputs.
    pub is_clock: Vec<bool>,
    /// Each compared bit from 0: its name for the user, and its expression.
    pub compared: Vec<(String, String)>,
    /// The faults, in order of step.
    pub forces: Vec<Force>,
    /// The number of lines in the vector file.
    pub steps: u64,
}

impl Testbench {
    /// The text of the module `testbench`.
    pub fn text(&self) -> String {
        let (inputs, outputs, steps) = (self.is_clock.len(), self.compared.len(), self.steps);
        let clocks = self.is_clock.chunks(64).rev().map(|bits| {
            format!(
                "{}'b{}",
                bits.len(),
                bits.iter().rev().map(|&bit| if bit { '1' } else { '0' }).collect::<String>()
            )
        });
        let clocks = wrapped(clocks, "        ");
        let seen = wrapped(self.compared.iter().rev().map(|bit| &bit.1), "        ");
        let mut names = String::new();
        for (index, (name, _)) in self.compared.iter().enumerate() {
            let plain = |c: char| if c.is_ascii_graphic() && !"\"\\%`".contains(c) { c } else { '_' };
            let _ = writeln!(
                names,
                "            {index}: $write(\"{}\");",
                name.chars().map(plain).collect::<String>()
            );
        }
        let mut forces = String::new();
        for group in self.forces.chunk_by(|a, b| a.step == b.step) {
            let _ = writeln!(forces, "        if (step == {}) begin", group[0].step);
            for Force { path, stuck, .. } in group {
                let _ = match stuck {
                    Some(level) => writeln!(forces, "            force {path} = 1'b{};", u8::from(*level)),
                    None => writeln!(forces, "            release {path};"),
                };
            }
            forces += "        end\n";
        }
        let instance = &self.instance;
        format!(
            r#"// Written by wafersim. It replays {VECTOR_FILE} and prints PASS or the first difference.
// With +strict, a value that wafersim has as unknown must be unknown here too.
`ifdef SYNTHESIS
`elsif VERILATOR_TIMING
`define WITH_TESTBENCH
`elsif VERILATOR
`else
`define WITH_TESTBENCH
`endif
`ifdef WITH_TESTBENCH
// verilator lint_off WIDTH
module testbench;
    localparam INPUTS = {inputs}, OUTPUTS = {outputs}, STEPS = {steps};
    localparam [INPUTS-1:0] CLOCKS = {{{clocks}}};
    reg [INPUTS-1:0] drive, next;
    reg [OUTPUTS-1:0] expected, known, seen;
    reg [63:0] step, cycle;
    reg strict, failed;
    integer file, index;

{instance}
    task inject; begin
{forces}    end endtask

    task name_output; begin
        case (index)
{names}            default: ;
        endcase
    end endtask

    task compare; begin
        seen = {{{seen}}};
        for (index = 0; index < OUTPUTS && seen !== expected && !failed; index = index + 1)
            if (seen[index] !== expected[index] && (known[index] || strict)) begin
                $write("FAIL in cycle %0d, line %0d of {VECTOR_FILE}: ", cycle, step + 1);
                name_output;
                $display(" is %b, and wafersim has %b", seen[index], expected[index]);
                failed = 1;
            end
    end endtask

    initial begin
        strict = $test$plusargs("strict");
        file = $fopen("{VECTOR_FILE}", "r");
        failed = file == 0;
        if (failed) $display("FAIL: cannot open {VECTOR_FILE}; run from the folder that holds it");
        for (step = 0; step < STEPS && !failed; step = step + 1)
            if ($fscanf(file, "%d %b %b %b", cycle, next, expected, known) != 4) begin
                $display("FAIL: {VECTOR_FILE} ends at line %0d of %0d", step, STEPS);
                failed = 1;
            end else begin
                #1 inject;
                drive = next & ~CLOCKS | drive & CLOCKS;
                #1 drive = next;
                #1 compare;
            end
        if (failed) $fatal(1);
        $display("PASS");
        $finish(0);
    end
endmodule
`endif
"#
        )
    }
}
