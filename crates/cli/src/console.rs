//! Standard output, standard error and signals.

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::ProgressStyle;
use serde::Serialize;
use wafersim::Progress;

/// The shell's status for a process that was interrupted.
const INTERRUPTED: i32 = 130;
/// A shorter run shows no bar.
const QUIET_START: Duration = Duration::from_millis(400);

static STOPS_ITSELF: AtomicBool = AtomicBool::new(false);
static STOP: AtomicBool = AtomicBool::new(false);

/// Why a command could not do its job, ready to print.
pub type Failure = Box<dyn std::error::Error>;

/// Writes a line to standard error. With that closed there is no one to tell.
pub fn tell(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}

pub fn note(notes: &[String]) {
    notes.iter().for_each(|note| tell(format_args!("note: {note}")));
}

/// Prints a result as JSON or as text. A reader that has left, as `head` does, is no error.
pub fn print<T: Serialize>(
    result: &T,
    json: bool,
    text: impl FnOnce(&mut dyn Write, &T) -> io::Result<()>,
) -> Result<(), Failure> {
    let written = if json {
        let mut out = BufWriter::new(io::stdout().lock());
        serde_json::to_writer(&mut out, result)
            .map_err(io::Error::from)
            .and_then(|()| writeln!(out))
            .and_then(|()| out.flush())
    } else {
        let mut page = Vec::new();
        text(&mut page, result).and_then(|()| anstream::stdout().write_all(&page))
    };
    match written {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(format!("error: cannot print the result: {error}").into())
        }
        _ => Ok(()),
    }
}

/// Makes Ctrl-C leave no unfinished file behind.
pub fn clean_up_on_interrupt() {
    // Without the handler, an interrupt still ends the process and still spares earlier files.
    let _ = ctrlc::set_handler(|| {
        if !STOPS_ITSELF.swap(false, Ordering::SeqCst) {
            wafersim_formats::discard_pending_files();
            std::process::exit(INTERRUPTED);
        }
        STOP.store(true, Ordering::SeqCst);
    });
}

/// Makes the first Ctrl-C only set the flag, so that the command can finish its files.
pub fn stop_on_interrupt() -> &'static AtomicBool {
    STOPS_ITSELF.store(true, Ordering::SeqCst);
    &STOP
}

/// A bar on standard error, if that is a terminal. It clears itself when dropped.
pub struct ProgressBar(indicatif::ProgressBar);

impl ProgressBar {
    pub fn attach(progress: &mut Option<Progress>) -> ProgressBar {
        let style = ProgressStyle::with_template("{wide_bar} {percent}%, {eta} left");
        let bar = indicatif::ProgressBar::no_length()
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        let (shown, start) = (bar.clone(), Instant::now());
        *progress = io::stderr().is_terminal().then(|| {
            Progress::new(move |done, total| {
                if start.elapsed() > QUIET_START {
                    if shown.length().is_none() {
                        shown.set_length(total);
                    }
                    shown.set_position(done);
                }
            })
        });
        ProgressBar(bar)
    }
}

impl Drop for ProgressBar {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
