//! Whether there is memory for a large input.

use crate::{Diagnostic, Source};

/// About the most that parsing takes for each byte of a netlist, and of Yosys's wordier JSON.
pub(crate) const FOR_A_NETLIST: u64 = 30;
pub(crate) const FOR_JSON: u64 = 10;

/// Fails unless `factor` times the size of the text can be had.
pub(crate) fn require_room(source: &Source, factor: u64) -> Result<(), Diagnostic> {
    let bytes = source.text().len() as u64 * factor;
    let message = format!(
        "reading this needs about {} MB, which is over this process's memory limit",
        bytes / 1_000_000
    );
    if can_reserve(bytes) { Ok(()) } else { Err(source.error(0..0, message).help("allow it more memory")) }
}

/// Asks once for all the memory, untouched, since running out later would abort with no message.
pub(crate) fn can_reserve(bytes: u64) -> bool {
    let mut room = Vec::<u8>::new();
    let fits = usize::try_from(bytes).is_ok_and(|bytes| room.try_reserve_exact(bytes).is_ok());
    std::hint::black_box(room);
    fits
}
