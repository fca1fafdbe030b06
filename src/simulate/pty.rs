//! A pseudo-terminal that stands in for the logger's serial port.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, OptionalActions};

/// Writes wait while nobody reads, so a reader may come late.
pub struct Pty {
    logger_end: File,
    /// Held open, or the terminal would hang up between readers and forget that it is raw.
    host_end: OwnedFd,
    path: PathBuf,
}

impl Pty {
    pub fn open() -> io::Result<Self> {
        let logger_end = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?;
        pty::grantpt(&logger_end)?;
        pty::unlockpt(&logger_end)?;
        let name = pty::ptsname(&logger_end, Vec::new())?;
        let path = PathBuf::from(OsString::from_vec(name.into_bytes()));
        let host_end = rustix::fs::open(&path, OFlags::RDWR | OFlags::NOCTTY, Mode::empty())?;
        let mut settings = termios::tcgetattr(&host_end)?;
        settings.make_raw();
        termios::tcsetattr(&host_end, OptionalActions::Now, &settings)?;
        Ok(Self {
            logger_end: logger_end.into(),
            host_end,
            path,
        })
    }

    /// The port that the host opens.
    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl Write for Pty {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.logger_end.write(bytes)
    }

    /// Waits until the host has read everything, since closing the terminal discards the rest.
    fn flush(&mut self) -> io::Result<()> {
        // Bytes reach the host's queue a moment after the write, so one empty look proves nothing.
        let mut empty_looks = 0;
        while empty_looks < 4 {
            std::thread::sleep(Duration::from_millis(50));
            let is_empty = rustix::io::ioctl_fionread(&self.host_end)? == 0;
            empty_looks = if is_empty { empty_looks + 1 } else { 0 };
        }
        Ok(())
    }
}
