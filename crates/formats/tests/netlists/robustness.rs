//! Deep, huge and damaged files.

use proptest::prelude::*;
use proptest::sample::Index;
use wafersim_formats::Source;
use wafersim_formats::liberty::Library;

use crate::harness::{assert_refused, read, read_source, truth_table, try_read};

fn tower(levels: usize, body: impl Fn(usize) -> String) -> String {
    let level = |n: usize| format!("module m{n}(input a, output y); {} endmodule\n", body(n + 1));
    (0..levels).map(level).collect::<String>()
        + &format!("module m{levels}(input a, output y); not (y, a); endmodule")
}

#[test]
fn the_deepest_hierarchy_and_a_long_sum_are_read() {
    let deep = read("t.v", &tower(256, |n| format!("m{n} u(a, y);")));
    assert_eq!((deep.scopes().len(), deep.find(&format!("{}y", "u.".repeat(256)))), (257, deep.find("y")));
    let sum = format!("assign y = a{};", " ^ a".repeat(50_000));
    assert_eq!(
        truth_table(&read("t.v", &format!("module t(input a, output y); {sum} endmodule")), "a"),
        "01"
    );
}

#[test]
fn each_limit_is_named() {
    let doubling = tower(60, |n| format!("m{n} u(a, n), v(n, y);")).replace('\n', " ");
    assert_refused(try_read("t.v", &doubling), 1, "limit of 40000000");
    assert_refused(try_read("t.v", &tower(257, |n| format!("m{n} u(a, y);"))), 1, "limit of 256");
    let bus = tower(16, |n| format!("m{n} u(a, y), v(a, y);"))
        .replace("not (y, a);", &"bufif1 (y, a, a);".repeat(150));
    assert_refused(try_read("t.v", &bus), 1, "limit of 40000000");
    let groups = Library::default().add(&Source::new("t.lib", "g () {\n".repeat(200)));
    assert!(groups.unwrap_err().message().contains("limit of 128"));
    for (body, cause) in [
        (format!("assign y = {}", "(".repeat(1_000_000)), "limit of 128"),
        (format!("assign y = {}", "{".repeat(1_000)), "limit of 128"),
        (format!("assign y = {}", "~".repeat(1_000)), "limit of 128"),
        (format!("assign y = a{};", " ^ a ~^ a".repeat(1_000)), "limit of 128"),
        (format!("always @* {}", "if (a) ".repeat(1_000)), "limit of 128"),
        ("wire [2000000000:0] w;".into(), "limit of 1048576"),
        ("assign y = {1000000{{1000{a}}}};".into(), "limit of 1048576"),
        (format!("reg [99999:0] r; always @* {} r = 0;", "if (a) ".repeat(100)), "add up to more"),
        (format!("wire [99999:0] {};", "n".repeat(30_000)), "limit of 40000000"),
        ("t u(a, y);".into(), "contains itself"),
    ] {
        assert_refused(try_read("t.v", &format!("module t(input a, output y); {body} endmodule")), 1, cause);
    }
    assert_refused(try_read("t.v", "`define A `A `A\n`A"), 1, "uses itself");
}

const VERILOG: &str = "`define W 1 \n module t ( input [ `W : 0 ] a , inout p , output reg y ) ; parameter N = 2 ; \
    wire [ N - 1 : 0 ] \\w = a [ 0 ] ? { 2 { p } } : 2 'bz ; bufif1 ( p , y , a [ 1 ] ) ; dff f ( q , y ) ; \
    always @ ( posedge p or negedge q ) if ( ! q ) y <= 0 ; else begin y <= ^ w == 1 ; end \
    C c ( . A ( q ) , . Y ( n ) ) ; initial y = 1 ; endmodule";
const BLIF: &str = ".model t \n .inputs a \n .outputs y \n .names a q n \n 1- 1 \n .latch n q re a 0 \n \
    .subckt c i=q o=y \n .end \n .model c \n .inputs i \n .outputs o \n .gate C A=i Y=o \n";
const JSON: &str = r#"{"modules":{"t":{"ports":{ "a" :{"direction": "input" ,"bits":[ 2 ]}, "y" :{"direction":
    "output" ,"bits":[ 3 , "z" ]}},"cells":{"g":{"type": "C" ,"connections":{ "A" :[ 2 ], "Y" :[ 3 ]}}}}}}"#;
const LIBERTY: &str = "library ( l ) { cell ( C ) { pin ( A ) { direction : input ; } ff ( S , N ) { clocked_on : A ; \
    next_state : \" ! ( S + A ' ) \" ; } pin ( Y ) { direction : output ; function : N ; three_state : A ; } } }";

/// Replaces some words by others of the same text, or by nothing.
fn damaged(text: &str, edits: &[(Index, Option<Index>)]) -> String {
    let mut words: Vec<&str> = text.split(' ').collect();
    for (place, other) in edits {
        *place.get_mut(&mut words) = other.map_or("", |other| words[other.index(words.len())]);
    }
    words.join(" ")
}

proptest! {
    #![proptest_config(wafersim_testing::seeded(3000))]

    #[test]
    fn a_damaged_file_gives_a_netlist_or_a_placed_error(edits in prop::collection::vec(any::<(Index, Option<Index>)>(), 0..4)) {
        let sound = crate::harness::library_of(&Source::new("t.lib", LIBERTY));
        let mut broken = Library::default();
        let mut errors = Vec::from_iter(broken.add(&Source::new("t.lib", damaged(LIBERTY, &edits))).err());
        errors.extend(read_source(&Source::new("t.v", VERILOG), &broken).err());
        for (name, text) in [("t.v", VERILOG), ("t.blif", BLIF), ("t.json", JSON)] {
            errors.extend(read_source(&Source::new(name, damaged(text, &edits)), &sound).err());
        }
        for error in errors {
            prop_assert!(!edits.is_empty() && error.to_string().contains("--> t."), "{}", error);
        }
    }

    #[test]
    fn any_characters_give_no_panic(text in "(module t;|`define|`ifdef|[ -~\n\u{e9}]|['\\\\\"(*/]){0,16}") {
        prop_assert!(Library::default().add(&Source::new("t.lib", &*text)).is_err());
        for name in ["t.v", "t.blif", "t.json"] {
            prop_assert!(try_read(name, &text).unwrap_err().place().is_some());
        }
    }
}
