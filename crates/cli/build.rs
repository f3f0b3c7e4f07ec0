//! Lists the example files that `wafersim new` writes, for the binary to hold.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let [package, out] =
        ["CARGO_MANIFEST_DIR", "OUT_DIR"].map(|name| PathBuf::from(env::var_os(name).unwrap_or_default()));
    let mut list = String::new();
    for name in ["designs", "testbenches", "slurm"] {
        // `bundle` holds links, which packaging turns into copies. A checkout on Windows may not follow them.
        let linked = package.join("bundle").join(name);
        let folder = if linked.is_dir() { linked } else { package.join("../..").join(name) };
        println!("cargo::rerun-if-changed={}", folder.display());
        add(&folder, name, &mut list)?;
    }
    fs::write(out.join("examples.rs"), format!("&[\n{list}]\n"))
}

fn add(path: &Path, name: &str, list: &mut String) -> io::Result<()> {
    if !path.is_dir() {
        return writeln!(list, "({name:?}, include_bytes!({path:?})),").map_err(io::Error::other);
    }
    let mut entries: Vec<_> =
        fs::read_dir(path)?.map(|entry| entry.map(|entry| entry.file_name())).collect::<Result<_, _>>()?;
    entries.retain(|entry| !entry.as_encoded_bytes().starts_with(b"."));
    entries.sort();
    entries.iter().try_for_each(|entry| add(&path.join(entry), &format!("{name}/{}", entry.display()), list))
}
