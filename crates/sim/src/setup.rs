//! What a simulation is given, and how it can fail.

use std::{fmt, io};

use wafersim_netlist::Net;

/// The state of flip-flops that have no initial value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PowerUp {
    /// All 0.
    #[default]
    Zeros,
    /// All 1.
    Ones,
    /// Drawn from this seed, differently in each lane.
    Random(u64),
    /// X, which then spreads through the gates. Each net takes two bits.
    Unknown,
}

/// The instructions that the kernel runs on. All give the same results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Simd {
    /// Whatever every processor of the target has.
    Portable,
    /// 256-bit x86 vectors.
    Avx2,
    /// 512-bit x86 vectors.
    Avx512,
}

impl Simd {
    /// The paths that this processor can run, slowest first.
    pub fn available() -> Vec<Simd> {
        [Simd::Portable, Simd::Avx2, Simd::Avx512].into_iter().filter(|simd| simd.is_available()).collect()
    }

    /// The fastest path that this processor can run.
    #[doc(hidden)]
    pub fn best() -> Simd {
        Simd::available().pop().unwrap_or(Simd::Portable)
    }

    /// Fails unless this processor can run the path.
    ///
    /// # Errors
    /// If it cannot.
    #[doc(hidden)]
    pub fn require(self) -> Result<(), SimError> {
        if self.is_available() { Ok(()) } else { Err(SimError::SimdUnavailable(self)) }
    }

    /// Runs a kernel that is compiled for each path, on this one.
    #[doc(hidden)]
    #[inline]
    pub fn run<K: pulp::WithSimd>(self, kernel: K) -> K::Output {
        #[cfg(target_arch = "x86_64")]
        match (self, pulp::x86::V3::try_new(), pulp::x86::V4::try_new()) {
            (Simd::Avx2, Some(avx2), _) => return pulp::Simd::vectorize(avx2, kernel),
            (Simd::Avx512, _, Some(avx512)) => return pulp::Simd::vectorize(avx512, kernel),
            _ => {}
        }
        pulp::Simd::vectorize(pulp::Scalar::new(), kernel)
    }

    fn is_available(self) -> bool {
        match self {
            Simd::Portable => true,
            #[cfg(target_arch = "x86_64")]
            Simd::Avx2 => pulp::x86::V3::is_available(),
            #[cfg(target_arch = "x86_64")]
            Simd::Avx512 => pulp::x86::V4::is_available(),
            #[cfg(not(target_arch = "x86_64"))]
            _ => false,
        }
    }
}

impl fmt::Display for Simd {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["portable", "AVX2", "AVX-512"][*self as usize])
    }
}

/// A wire between lanes. A lane with no source reads 0, and one with several reads their OR.
#[derive(Clone, Debug)]
pub struct Link {
    /// The net that is read.
    pub from: Net,
    /// The input that it drives.
    pub to: Net,
    /// Each connection, as the lane of `from` and the lane of `to`.
    pub lanes: Vec<(usize, usize)>,
}

/// One net in one lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Point {
    /// The net.
    pub net: Net,
    /// The lane.
    pub lane: usize,
}

/// A net that is stuck in one lane, for all that read it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    /// The net.
    pub net: Net,
    /// The lane.
    pub lane: usize,
    /// The value that it is stuck at.
    pub stuck: bool,
}

/// How to simulate a netlist.
#[derive(Clone, Debug)]
pub struct Options {
    /// How many copies of the netlist there are.
    pub lanes: usize,
    /// The wires between them.
    pub links: Vec<Link>,
    /// The state at time 0.
    pub power_up: PowerUp,
    /// Where unknowns are simulated, every source of X from this net on gives 0 instead.
    pub first_known: Option<Net>,
    /// The most threads to use. More than one helps above 1,024 lanes.
    pub threads: usize,
    /// The kernel's instruction set.
    pub simd: Simd,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            lanes: 1,
            links: Vec::new(),
            power_up: PowerUp::Zeros,
            first_known: None,
            threads: 1,
            simd: Simd::best(),
        }
    }
}

/// Why a simulation cannot start or go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SimError {
    /// The links close a path with no flip-flop in it.
    #[error("the wires between dies close a combinational loop through `{0}`; put a flip-flop in it")]
    LinkLoop(String),
    /// The processor lacks the instructions that were asked for.
    #[error("this processor has no {0}; leave the choice of SIMD path to wafersim")]
    SimdUnavailable(Simd),
    /// Latches, clocks or resets keep triggering each other.
    #[error(
        "the circuit oscillates at time {time}, at or near `{net}`; break the loop through its latch, clock or reset"
    )]
    Oscillation {
        /// When, in the trace's time unit.
        time: u64,
        /// A flip-flop or latch that was still being written.
        net: String,
    },
    /// A trace could not be written.
    #[error("cannot write the trace: {0}")]
    Trace(#[from] io::Error),
}
