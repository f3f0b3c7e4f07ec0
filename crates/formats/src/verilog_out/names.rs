//! Plain identifiers that every tool accepts.

use std::sync::LazyLock;

use rustc_hash::{FxHashMap, FxHashSet};

/// The keywords of Verilog and SystemVerilog, and those of C++, which Verilator refuses as ports.
const KEYWORDS: &str = "accept_on alias always always_comb always_ff always_latch and assert assign assume automatic \
    before begin bind bins binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle checker class clocking \
    cmos config const constraint context continue cover covergroup coverpoint cross deassign default defparam design \
    disable dist do edge else end endcase endchecker endclass endclocking endconfig endfunction endgenerate endgroup \
    endinterface endmodule endpackage endprimitive endprogram endproperty endsequence endspecify endtable endtask enum \
    event eventually expect export extends extern final first_match for force foreach forever fork forkjoin function \
    generate genvar global highz0 highz1 if iff ifnone ignore_bins illegal_bins implements implies import incdir \
    include initial inout input inside instance int integer interconnect interface intersect join join_any join_none \
    large let liblist library local localparam logic longint macromodule mailbox matches medium modport module nand \
    negedge nettype new nexttime nmos nor noshowcancelled not notif0 notif1 null or output package packed parameter \
    pmos posedge primitive priority process program property protected pull0 pull1 pulldown pullup \
    pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase randsequence rcmos real realtime ref reg \
    reject_on release repeat restrict return rnmos rpmos rtran rtranif0 rtranif1 s_always s_eventually s_nexttime \
    s_until s_until_with scalared semaphore sequence shortint shortreal showcancelled signed small soft solve specify \
    specparam static std string strong strong0 strong1 struct super supply0 supply1 sync_accept_on sync_reject_on \
    table tagged task this throughout time timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1 triand trior \
    trireg type typedef union unique unique0 unsigned until until_with untyped use uwire var vectored virtual void \
    wait wait_order wand weak weak0 weak1 while wildcard wire with within wone wor wreal xnor xor \
    abort asm auto bitand bitor bool catch char compl complex concept delete deque double explicit false far float \
    friend goto huge inline interrupt iterator list long map mutable namespace near operator override pascal private \
    public queue reference register requires sensitive set short sizeof stack switch template throw true try typeid \
    typename using vector volatile";

static RESERVED: LazyLock<FxHashSet<&str>> = LazyLock::new(|| KEYWORDS.split(' ').collect());

/// One name space.
#[derive(Debug, Default)]
pub struct Names {
    /// Each name that is taken, and the last number tried after it.
    taken: FxHashMap<String, usize>,
    ignores_case: bool,
}

impl Names {
    pub(super) fn ignoring_case() -> Names {
        Names { ignores_case: true, ..Names::default() }
    }

    /// The free identifier nearest to `wanted`.
    pub fn claim(&mut self, wanted: &str) -> String {
        const LONGEST: usize = 200;
        let plain = |c: char| if c.is_ascii_alphanumeric() { c } else { '_' };
        let mut base: String = wanted.trim_end_matches(']').chars().take(LONGEST).map(plain).collect();
        if !base.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') {
            base.insert(0, 'n');
        }
        if RESERVED.contains(base.as_str()) {
            base.push('_');
        }
        let key = |name: &str| if self.ignores_case { name.to_lowercase() } else { name.to_owned() };
        let (mut name, mut number) = (base.clone(), self.taken.get(&key(&base)).copied().unwrap_or(1));
        while self.taken.contains_key(&key(&name)) {
            number += 1;
            name = format!("{base}_{number}");
        }
        let keys = [key(&name), key(&base)];
        self.taken.extend(keys.into_iter().zip([1, number]));
        name
    }
}
