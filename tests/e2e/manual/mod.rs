//! The manual: its links lead somewhere, its worked build runs, and its pictures show what it says.

#[cfg(unix)]
mod first_build;
mod links;
mod pictures;

use std::path::{Path, PathBuf};

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}
