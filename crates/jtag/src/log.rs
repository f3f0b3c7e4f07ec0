//! What a test compared, and where it failed.

use serde::Serialize;

/// Later failures are counted, and not kept.
const KEPT_FAILURES: usize = 20;

/// One thing that went wrong. A field that does not apply is `None`, and left out of the JSON.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Failure {
    /// All of it in a sentence.
    pub message: String,
    /// The line of the testbench.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<usize>,
    /// The cycle, counted from 0.
    pub cycle: u64,
    /// The time in a trace, in nanoseconds.
    pub time_ns: u64,
    /// What should have been seen: a pin's value, or a scan's in hexadecimal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected: Option<String>,
    /// What was seen.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seen: Option<String>,
    /// Which bits of a scan were compared, in hexadecimal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mask: Option<String>,
    /// The first wrong bit of a scan. Of a long scan, the values above cover the 256 bits around it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bit: Option<usize>,
    /// The register that this bit came from.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub register: Option<String>,
    /// The pin or the wire.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pin: Option<String>,
    /// The STIL pattern whose response is wrong.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pattern: Option<u64>,
    /// The scan chain that it came out of.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chain: Option<String>,
    /// The scan cell that captured it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cell: Option<String>,
}

/// The counts so far, and the first failures.
#[derive(Clone, Debug, Default)]
pub struct Log {
    /// Bits compared.
    pub compares: u64,
    /// Bits that differed.
    pub mismatches: u64,
    /// How often drivers began to fight over a wire.
    pub contentions: u64,
    /// The first failures, each with the indices that lead to its step or command.
    pub failures: Vec<(Vec<usize>, Failure)>,
    /// The indices that lead to the step or command that is running.
    pub place: Vec<usize>,
}

impl Log {
    /// Whether nothing has failed.
    pub fn passes(&self) -> bool {
        self.mismatches == 0 && self.contentions == 0
    }

    /// Whether another failure would be kept.
    pub(crate) fn has_room(&self) -> bool {
        self.failures.len() < KEPT_FAILURES
    }

    /// Counts one compared bit, and says whether it differs.
    pub(crate) fn differs(&mut self, agrees: bool) -> bool {
        self.compares += 1;
        self.mismatches += u64::from(!agrees);
        !agrees
    }

    /// Keeps a failure at the present place, if there is room.
    pub(crate) fn keep(&mut self, failure: Failure) {
        if self.has_room() {
            self.failures.push((self.place.clone(), failure));
        }
    }
}
