//! Results as pictures.

mod markup;
mod route;

use std::path::PathBuf;

use wafersim_formats::PendingFile;

pub use self::route::picture as route_picture;
use crate::console::Failure;

/// Writes what `content` makes, if a file was asked for.
pub fn save(
    path: &Option<PathBuf>,
    content: impl FnOnce() -> Result<String, Failure>,
) -> Result<(), Failure> {
    let Some(path) = path else { return Ok(()) };
    let content = content()?;
    Ok(PendingFile::with(path, |out| out.write_all(content.as_bytes()))?.commit()?)
}
