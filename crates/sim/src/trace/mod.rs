//! Sampled values on their way to a file.

mod fst;
mod recording;
mod selection;
mod vcd;
mod waveform;

pub(crate) use recording::Recording;
pub use recording::{Frame, Recorder, Trace};
pub use selection::{Pattern, Selection};
pub use waveform::{Timescale, Waveform, WaveformFormat};
