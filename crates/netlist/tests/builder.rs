//! What the builder accepts, refuses and names.

use wafersim_netlist::{BuildError, Builder, Flop, ScopeId};

#[test]
fn a_loop_is_named_in_the_order_that_it_flows() {
    let mut b = Builder::new("top");
    let a = b.wire();
    b.name("a", a);
    let c = b.not(a);
    b.name("c", c);
    let d = b.not(c);
    b.name("d", d);
    b.assign(a, d);
    assert_eq!(b.finish().unwrap_err().to_string(), "combinational loop: c -> d -> a -> c");
}

#[test]
fn a_wire_needs_exactly_one_driver() {
    let driven = |times| {
        let mut b = Builder::new("top");
        let (source, wire) = (b.input("a"), b.wire());
        b.name("w", wire);
        (0..times).for_each(|_| b.assign(wire, source));
        b.finish().err()
    };
    assert_eq!(driven(0), Some(BuildError::Undriven("w".into())));
    assert_eq!(driven(1), None);
    assert_eq!(driven(2), Some(BuildError::TwoDrivers("w".into())));
}

#[test]
fn an_instance_keeps_its_names_below_its_own() {
    let mut b = Builder::new("stage");
    let clock = b.input("clock");
    let q = b.part("inner", "register", |b| {
        let q = b.wires(2);
        b.vector("q", &q, None);
        let inverted = b.not(q[1]);
        b.drive(q[0], Flop::rising(clock, inverted));
        b.drive(q[1], Flop::rising(clock, q[0]));
        q[1]
    });
    let stage = b.finish().unwrap();

    let mut b = Builder::new("top");
    let clock = b.input("ck");
    let copy = b.instantiate("u1", &stage, |_, _| clock);
    let top = b.finish().unwrap();
    assert_eq!(top.path(copy.net(q)), "u1.inner.q[1]");
    assert_eq!(top.find("u1.clock"), Some(clock));
    assert!(top.nets().all(|net| top.find(&top.path(net)) == Some(net)));
    assert_eq!((top.census().gates, top.census().flops), (1, 2));
}

#[test]
fn depth_needs_no_stack() {
    let mut b = Builder::new("deep");
    let first = b.wire();
    let source = b.input("a");
    let last = (0..300_000).fold(source, |net, _| b.not(net));
    b.assign(first, last);
    assert_eq!(b.finish().unwrap().evaluation_order().last(), Some(&first));
}

#[test]
fn a_path_is_found_at_any_depth_and_the_first_of_two_wins() {
    let mut b = Builder::new("top");
    let (first, second) = (b.input("u.a"), b.input("b"));
    let mut scope = ScopeId::TOP;
    for _ in 0..50_000 {
        scope = b.within(scope, |b| b.add_scope("u", "level"));
        b.within(scope, |b| b.port("a", second));
    }
    let top = b.finish().unwrap();
    let deepest = format!("{}a", "u.".repeat(50_000));
    assert_eq!(
        ["u.a", "u.u.a", &deepest, "u.u"].map(|path| top.find(path)),
        [Some(first), Some(second), Some(second), None]
    );
    assert_eq!(top.paths().map(str::len).max(), Some(255));
}
