//! Bytes that wait on disk, so that memory does not grow with the build.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};

/// A temporary file that is gone once it is dropped. Its errors say where it is.
pub struct Spool(BufWriter<File>);

impl Spool {
    pub fn new() -> io::Result<Self> {
        Ok(Self(BufWriter::new(tempfile::tempfile().map_err(explain)?)))
    }

    /// What was written, ready to be read from its start.
    pub fn rewind(self) -> io::Result<File> {
        let mut file = self.0.into_inner().map_err(|error| explain(error.into()))?;
        file.rewind()?;
        Ok(file)
    }
}

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).map_err(explain)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush().map_err(explain)
    }
}

fn explain(error: io::Error) -> io::Error {
    let folder = std::env::temp_dir();
    let message = format!(
        "cannot write a temporary file in {}: {error}",
        folder.display()
    );
    io::Error::new(error.kind(), message)
}
