//! Where a command's output goes: standard output, and files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tempfile::TempPath;

use crate::gauge::LayerResult;

/// Writes to standard output. A reader that has gone, such as `head`, is no error.
pub fn to_stdout(write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush().context("cannot write to standard output")) {
        Err(error)
            if error.downcast_ref().map(io::Error::kind) == Some(io::ErrorKind::BrokenPipe) =>
        {
            Ok(())
        }
        written => written,
    }
}

pub fn print_line(line: &str) -> Result<()> {
    to_stdout(|out| writeln!(out, "{line}").context("cannot write to standard output"))
}

pub fn print_result(result: &LayerResult, json: bool) -> Result<()> {
    match json {
        true => print_line(&serde_json::to_string(result)?),
        false => print_line(&result.to_string()),
    }
}

pub fn log_warnings(warnings: &[String]) {
    for warning in warnings {
        tracing::warn!("{warning}");
    }
}

/// A file that takes its name only when finished. If it is dropped first, an earlier file stays.
pub struct OutputFile {
    path: PathBuf,
    writer: BufWriter<File>,
    /// The unfinished file and the one that it will replace; `None` for a pipe or a device.
    rename: Option<(TempPath, PathBuf)>,
}

impl OutputFile {
    pub fn create(path: &Path) -> Result<Self> {
        let (file, rename) = open(path).with_context(|| cannot_write(path))?;
        Ok(Self {
            path: path.into(),
            writer: BufWriter::with_capacity(1 << 18, file),
            rename,
        })
    }

    pub fn write(&mut self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.write_with(|out| Ok(out.write_all(bytes.as_ref())?))
    }

    pub fn write_with(&mut self, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        write(&mut self.writer).with_context(|| cannot_write(&self.path))
    }

    pub fn finish(mut self) -> Result<()> {
        let finished = self.writer.flush().and_then(|()| match self.rename {
            Some((unfinished, target)) => unfinished.persist(target).map_err(io::Error::from),
            None => Ok(()),
        });
        finished.with_context(|| cannot_write(&self.path))
    }
}

/// Writes a whole file, and makes its folder.
pub fn write_file(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    let mut file = OutputFile::create(path)?;
    file.write(bytes)?;
    file.finish()
}

fn open(path: &Path) -> io::Result<(File, Option<(TempPath, PathBuf)>)> {
    let earlier = fs::metadata(path).ok();
    if earlier.as_ref().is_some_and(|earlier| !earlier.is_file()) {
        return Ok((File::create(path)?, None));
    }
    // Through a link, it is the file that is replaced and not the link.
    let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let folder = target.parent().unwrap_or(&target);
    fs::create_dir_all(folder)?;
    // Opened in the ordinary way, it is not private to its owner as a temporary file would be.
    let mut builder = tempfile::Builder::new();
    let unfinished = builder
        .prefix(".ebmon-")
        .make_in(folder, |path| File::create_new(path));
    let (file, unfinished) = unfinished?.into_parts();
    if let Some(earlier) = earlier {
        file.set_permissions(earlier.permissions())?;
    }
    Ok((file, Some((unfinished, target))))
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}
