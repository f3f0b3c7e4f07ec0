//! Names that BSDL, a subset of VHDL, accepts.

const RESERVED: &str = "abs access after alias all and architecture array assert attribute begin bidir bit \
    bit_vector block body buffer bus case clock component configuration constant control controlr disconnect \
    downto else elsif end entity exit file for function generate generic group guarded if impure in inertial \
    inout input internal is label library linkage literal loop map mod nand new next nor not null observe_only \
    of on open or others out output2 output3 package port postponed procedure process pure range record \
    register reject rem report return rol ror select severity shared signal sla sll sra srl string subtype then \
    to transport type unaffected units until use variable wait when while with x xnor xor z";

/// The nearest legal name: a letter, then letters, digits and single underscores, and no keyword.
pub fn bsdl_identifier(name: &str) -> String {
    let words: Vec<&str> =
        name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let name = words.join("_");
    if !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
        format!("P{name}")
    } else if RESERVED.split(' ').any(|word| word.eq_ignore_ascii_case(&name)) {
        name + "_pin"
    } else {
        name
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_become_legal() {
        let names = ["G11", "22", "a[3]", "U_REG__", "In", "\u{e9}"].map(super::bsdl_identifier);
        assert_eq!(names, ["G11", "P22", "a_3", "U_REG", "In_pin", "P"]);
    }
}
