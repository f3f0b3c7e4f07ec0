//! Each form of structural Verilog, and each refusal.

use wafersim_formats::liberty::Library;
use wafersim_formats::{ReadOptions, Source, verilog};
use wafersim_netlist::{Driver, GateKind};

use crate::harness::{Run, assert_refused, read, truth_table, try_read};

fn module(body: &str) -> String {
    format!("module t(a, b, y);\ninput a, b; output y;\n{body}\nendmodule\n")
}

#[test]
fn every_combinational_form_has_its_function() {
    for (body, table) in [
        ("and g(y, a, b);", "0001"),
        ("nand #(1:2:3, 4) (y, a, b);", "1110"),
        ("or #1.5 g(y, a, n), h(n, b, 0);", "0111"),
        ("nor (y, a, b);", "1000"),
        ("xnor (y, a, b, 1'b1);", "0110"),
        ("not (n, y, a);", "1010"),
        ("assign y = a | b & ~a ^ 1'b1;", "1101"),
        ("assign y = a ~^ b ~^ a ~^ a;", "1001"),
        ("assign y = !(a && b) || a == 0;", "1110"),
        ("assign y = a ? b : b ? 1'b0 : 1'bx;", "x001"),
        ("wire p, q; assign {p, y} = {a, b}, q = p;", "0011"),
        ("wire [0:3] v = {a, b, 2'b10}; assign y = v[1:2] == 2'd3;", "0011"),
        ("wire [1:-2] v = {{2{a}}, b, 1'b0}; assign y = &v[-1 +: 2];", "0001"),
        ("wire [1:0] v = ~a; assign y = v[1];", "1111"),
        ("wire [1:0] v = {~a}; assign y = v[1];", "0000"),
        ("wire \\n[0] ; buf (\\n[0]\t, \\a\n); (* keep = \"yes\" *) not \\not (y, \\n[0] );", "1010"),
        ("supply1 up; supply0 down; assign y = a & up | down;", "0101"),
        ("localparam W = 2, P = 2'b01; wire [W*2-3:0] v = {b, a}; assign y = v != P;", "1011"),
        ("TAPCELL tap(); FILLER fill(); buf (y, a);", "0101"),
        ("specify (a *> y) = 1; endspecify assign #2 y = b;", "0011"),
        (
            "`define OP &\n`ifdef NO `ifdef OP x `else y `endif `elsif OP assign y = a `OP b; `else z `endif",
            "0001",
        ),
        ("reg y; always @* if (a) y = b; else y = 1;", "1011"),
        ("bufif1 (y, a, b);", "zz01"),
        ("notif0 (n, a, b); assign y = n;", "10zz"),
        ("assign y = a ? 1'b1 : 1'bz; assign y = b ? 1'b0 : 'bz;", "z10x"),
        ("bufif1 (n, a, b); buf (y, n);", "xx01"),
    ] {
        assert_eq!(truth_table(&read("t.v", &module(body)), "a b"), table, "{body}");
    }
}

#[test]
fn hierarchy_and_names_are_kept() {
    let netlist = read(
        "t.v",
        "`timescale 1ns / 1ps\n`celldefine\nmodule pick(input s, input [0:1] d, output y);
         assign y = s ? d[0] : d[1]; endmodule\n`endcelldefine\nmodule fill; endmodule
         module t #(parameter N = 4) (input [N:3] in, input s, GND, inout VDD, output y);
         pick u(.y(y), .d(in), .s(s)); fill f(); pick v(s, 2, ); endmodule",
    );
    let pins: Vec<String> = netlist.pins().into_iter().map(|pin| pin.name).collect();
    assert_eq!(pins, ["in[3]", "in[4]", "s", "y"]);
    assert_eq!(netlist.find("u.d[0]"), netlist.find("in[4]"));
    let y = netlist.find("y").unwrap();
    assert!(matches!(netlist.driver(y), Driver::Gate(gate) if gate.kind == GateKind::Mux));
    assert!(netlist.scope(netlist.home(y)).is_cell);
    assert_eq!(Run::new(&netlist).get("GND VDD v.d[0] v.d[1]"), "0110");
}

#[test]
fn each_form_of_the_iscas_flip_flop_is_one_flip_flop() {
    let head = "module dff(CK, Q, D); input CK, D; output Q;";
    let switches = "trireg m, s; not (low, CK), (mid, m), (Q, s); nmos (s, mid, CK), (m, D, low);";
    let reset = "module dff(input CK, r, output reg Q, input D);
        always @(posedge CK or posedge r) begin if (r == 1) begin Q <= 0; end else Q <= D; end endmodule";
    for (definition, instance, clock) in [
        (format!("{head} reg Q; always @(posedge CK) Q <= #1 D; endmodule"), "dff f(b, y, a);", "b"),
        (format!("{head} {switches} endmodule"), "dff f(b, y, a);", "b"),
        (reset.into(), "dff f(b, 1'b0, y, a);", "b"),
        (String::new(), "dff f(y, a);", "CK"),
        (String::new(), "ff f(.D(a), .CK(b), .Q(y));", "b"),
    ] {
        let parsed = try_read("t.v", &(module(instance) + &definition)).unwrap();
        assert_eq!(
            (parsed.value.census().flops, parsed.warnings.len()),
            (1, usize::from(definition.is_empty()))
        );
        let mut run = Run::new(&parsed.value);
        assert_eq!(run.set("a", "1").get("y"), "x");
        assert_eq!(run.set(clock, "1").set("a", "0").set(clock, "0").get("y"), "1");
        assert_eq!(run.set(clock, "1").get("y"), "0");
    }
}

#[test]
fn an_inout_is_a_pad() {
    let netlist =
        read("t.v", "module t(input d, e, inout p, output y); assign p = e ? d : 1'bz, y = p; endmodule");
    assert_eq!(Run::new(&netlist).set("d e p", "001").get("p y"), "z1");
    assert_eq!(Run::new(&netlist).set("d e p", "011").get("p y"), "00");
}

#[test]
fn the_top_module_can_be_chosen() {
    let text = module("assign y = a;") + "module u(output y); assign y = 1; endmodule";
    assert_refused(try_read("t.v", &text), 5, "--top");
    let options = ReadOptions { library: &Library::default(), top: Some("u") };
    assert_eq!(verilog::read(&Source::new("t.v", text), options).unwrap().value.name(), "u");
}

#[test]
fn each_mistake_is_reported_on_its_line() {
    let child = "endmodule module c(input [1:0] i, output o); assign o = ^i;";
    for (body, line, cause) in [
        ("NAND2 g(.A(a), .Y(y));", 3, "--liberty FILE"),
        ("assign y = a + b;", 3, "yosys -f verilog -p"),
        ("reg y; always @(posedge a)\ncase (b) endcase", 4, "`case`"),
        ("reg y, n; always @(posedge a) begin n = b;\ny = n; end", 4, "blocking"),
        ("reg y; always @(a) y = b;", 3, "incomplete sensitivity"),
        ("reg y; always @(posedge a, posedge b) y <= 1;", 3, "resets first"),
        ("not (y, a);\n\nassign y = b;", 5, "the first is on line 3"),
        ("bufif1 (y, a, b);\nbuf (y, a);", 4, "two drivers"),
        ("\nand (y, a, n);\nassign n = y;", 4, "loop"),
        ("\nand (y, a, lost);", 4, "`lost` has no driver"),
        ("wire [3:0] v;\nassign y = v[4];", 4, "not a part of"),
        ("wire [3:0] v;\nassign y = v[0:1];", 4, "not a part of"),
        ("wire [1:0] y;", 3, "another range"),
        ("wire signed [1:0] s = {a, b};\nwire [2:0] w = s;", 4, "signed"),
        ("assign y = 2'b12;", 3, "not a supported number"),
        ("wand y;", 3, "`wand`"),
        ("nmos (y, a, b);", 3, "switch-level"),
        ("buf (weak0, weak1) (y, a);", 3, "strengths"),
        ("`include \"cells.v\"", 3, "`include"),
        ("not (y, a)\nnot (n, b);", 4, "expected `;`"),
        (&format!("c u(.i(a), .o(y)); {child}"), 3, "width 2"),
        (&format!("c u(.j(a), .o(y)); {child}"), 3, "no pin `j`"),
        (&format!("c u(.o(y));\n{child}"), 3, "`u.i[0]` has no driver"),
        (&format!("c #(2) u(0, y); {child}"), 3, "parameters"),
    ] {
        assert_refused(try_read("t.v", &module(body)), line, cause);
    }
}
