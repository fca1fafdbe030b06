//! A pseudo-terminal in the place of the logger's USB port.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::os::fd::OwnedFd;
use std::path::Path;
use std::time::{Duration, Instant};

use rustix::fs::{Mode, OFlags, open};
use rustix::pty::{grantpt, ptsname, unlockpt};
use rustix::termios::{OptionalActions, tcgetattr, tcsetattr};

use super::client::DEADLINE;

/// Dropping it unplugs the logger.
pub struct Pty {
    master: File,
    /// Held open, so that the terminal stays raw while no daemon has it.
    _slave: OwnedFd,
    link: std::path::PathBuf,
}

impl Pty {
    /// Makes a terminal, with a symbolic link to it at `link`.
    pub fn plug_in(link: &Path) -> Self {
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
        let master = open("/dev/ptmx", flags | OFlags::NONBLOCK, Mode::empty()).unwrap();
        grantpt(&master).unwrap();
        unlockpt(&master).unwrap();
        let name = ptsname(&master, Vec::new()).unwrap();
        let slave = open(&name, flags, Mode::empty()).unwrap();
        let mut settings = tcgetattr(&slave).unwrap();
        settings.make_raw();
        tcsetattr(&slave, OptionalActions::Now, &settings).unwrap();
        std::os::unix::fs::symlink(name.to_str().unwrap(), link).unwrap();
        Self {
            master: master.into(),
            _slave: slave,
            link: link.into(),
        }
    }

    /// Writes all of `bytes`, as fast as they are read.
    pub fn send(&self, mut bytes: &[u8]) {
        let mut last_progress = Instant::now();
        while !bytes.is_empty() {
            match (&self.master).write(bytes) {
                Ok(count) => (bytes, last_progress) = (&bytes[count..], Instant::now()),
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    assert!(last_progress.elapsed() < DEADLINE, "nobody reads the port");
                    std::thread::sleep(Duration::from_micros(100));
                }
                Err(error) => panic!("{error}"),
            }
        }
    }
}

impl Drop for Pty {
    fn drop(&mut self) {
        // The terminal's name may go to another test's at once.
        let _ = fs::remove_file(&self.link);
    }
}
