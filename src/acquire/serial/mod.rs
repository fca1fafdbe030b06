//! The logger's serial port, read on a thread of its own that outlasts any unplugging.
//!
//! The logger can hold its samples for only a moment, so this thread does nothing but read.

mod discovery;
mod port;

use std::io;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, TryRecvError};

pub use discovery::{Candidate, Kind, candidates, choose};

use super::settings::scan_timeout;
use crate::config::LoggerConfig;
use port::Port;

/// How long a read waits before the reader says that it is quiet, and looks at whether to stop.
const TICK: Duration = Duration::from_millis(200);

/// The pause between tries at opening the port.
const RETRY: Duration = Duration::from_millis(250);

/// What the reader has to tell.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Arrival {
    Connected {
        port: String,
    },
    /// Sent when the link goes down, and again when the reason changes.
    Disconnected {
        reason: String,
    },
    Bytes(Vec<u8>),
    /// Time has passed with nothing else to tell.
    Quiet,
}

/// Reads until it is dropped.
pub struct Reader {
    stop: Option<Sender<()>>,
    thread: Option<JoinHandle<()>>,
}

impl Reader {
    /// Starts to read `port`, which is a device or `auto`. `sink` must not block.
    pub fn spawn(
        logger: &LoggerConfig,
        port: &str,
        sink: impl FnMut(Instant, Arrival) + Send + 'static,
    ) -> io::Result<Self> {
        let (stop, stopped) = crossbeam_channel::bounded(0);
        let mut link = Link {
            wanted: port.to_owned(),
            baud: logger.baud,
            tick: TICK.min(scan_timeout(logger) / 4),
            stopped,
            sink,
        };
        let thread = std::thread::Builder::new().name("serial".into());
        Ok(Self {
            stop: Some(stop),
            thread: Some(thread.spawn(move || link.run())?),
        })
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        self.stop = None;
        if let Some(thread) = self.thread.take() {
            // A panic on that thread has already been printed.
            _ = thread.join();
        }
    }
}

struct Link<S> {
    wanted: String,
    baud: u32,
    tick: Duration,
    /// Nothing is sent on it. It is closed to stop the reader.
    stopped: Receiver<()>,
    sink: S,
}

impl<S: FnMut(Instant, Arrival)> Link<S> {
    fn run(&mut self) {
        let mut last_reason = None;
        loop {
            // The port is closed before the pause. If it stayed open, the device would come back
            // under another name.
            let reason = match self.open() {
                Ok((name, port)) => {
                    last_reason = None;
                    self.tell(Arrival::Connected { port: name.clone() });
                    match self.read(port) {
                        Ok(()) => return,
                        Err(error) => format!("lost {name}: {error}"),
                    }
                }
                Err(reason) => reason,
            };
            match last_reason.replace(reason.clone()) {
                Some(last) if last == reason => self.tell(Arrival::Quiet),
                _ => self.tell(Arrival::Disconnected { reason }),
            }
            if self.stopped.recv_timeout(RETRY) != Err(RecvTimeoutError::Timeout) {
                return;
            }
        }
    }

    fn open(&self) -> Result<(String, Port), String> {
        let name = match self.wanted.eq_ignore_ascii_case("auto") {
            true => discovery::find_logger()?,
            false => self.wanted.clone(),
        };
        let port = Port::open(&name, self.baud)?;
        Ok((name, port))
    }

    /// Reads until told to stop, or until the port fails.
    fn read(&mut self, mut port: Port) -> io::Result<()> {
        let mut buffer = vec![0; 1 << 16];
        while self.stopped.try_recv() == Err(TryRecvError::Empty) {
            match port.read(&mut buffer, self.tick)? {
                0 => self.tell(Arrival::Quiet),
                count => self.tell(Arrival::Bytes(buffer[..count].to_vec())),
            }
        }
        Ok(())
    }

    fn tell(&mut self, arrival: Arrival) {
        (self.sink)(Instant::now(), arrival);
    }
}
