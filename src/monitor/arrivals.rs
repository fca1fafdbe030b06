//! The backlog between the thread that reads the logger and the pipeline.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;

use crate::acquire::serial::{Arrival, Reader};
use crate::config::LoggerConfig;

/// Four and a half minutes of a Due's output. Only past this does reading pause, and the logger
/// then counts what it drops, which is better than dropping it here.
const MAX_BACKLOG_BYTES: usize = 32_000_000;
/// While a whole build is judged again: over an hour of a Due's output.
const MAX_CATCH_UP_BYTES: usize = 1_000_000_000;
/// The memory that an arrival takes, apart from its bytes.
const OVERHEAD_BYTES: usize = 64;

pub struct ArrivalQueue {
    arrivals: Receiver<(Instant, Arrival)>,
    /// Dropped before the reader, which then stops waiting for room.
    backlog: Arc<Backlog>,
    _reader: Option<Reader>,
}

#[derive(Default)]
struct Backlog {
    bytes: AtomicUsize,
    /// Cleared once the backlog is of the usual size again.
    is_catching_up: AtomicBool,
}

impl Backlog {
    fn is_full(&self) -> bool {
        let is_catching_up = self.is_catching_up.load(Ordering::Relaxed);
        let most = if is_catching_up {
            MAX_CATCH_UP_BYTES
        } else {
            MAX_BACKLOG_BYTES
        };
        self.bytes.load(Ordering::Relaxed) > most
    }
}

impl ArrivalQueue {
    /// Starts to read the configured port, whether or not it is there yet.
    pub fn port(config: &LoggerConfig) -> io::Result<Self> {
        let (mut queue, sink) = Self::new();
        queue._reader = Some(Reader::spawn(config, &config.port, sink)?);
        Ok(queue)
    }

    /// Starts to read a logger that is simulated in this process.
    pub fn pipe(mut pipe: Box<dyn Read + Send>) -> Self {
        let (queue, mut sink) = Self::new();
        let mut tell = move |arrival| sink(Instant::now(), arrival);
        std::thread::spawn(move || {
            let port = "an in-memory pipe".into();
            tell(Arrival::Connected { port });
            let mut buffer = vec![0; 1 << 16];
            while let Ok(count @ 1..) = pipe.read(&mut buffer) {
                tell(Arrival::Bytes(buffer[..count].to_vec()));
            }
            let reason = "the pipe was closed".into();
            tell(Arrival::Disconnected { reason });
        });
        queue
    }

    fn new() -> (Self, impl FnMut(Instant, Arrival) + Send + 'static) {
        let (sender, arrivals) = crossbeam_channel::unbounded();
        let backlog = Arc::<Backlog>::default();
        let weak = Arc::downgrade(&backlog);
        let sink = move |at, arrival| {
            if let Some(backlog) = weak.upgrade() {
                backlog
                    .bytes
                    .fetch_add(cost_bytes(&arrival), Ordering::Relaxed);
            }
            let _ = sender.send((at, arrival));
            while weak.upgrade().is_some_and(|backlog| backlog.is_full()) {
                std::thread::sleep(Duration::from_millis(10));
            }
        };
        let queue = Self {
            arrivals,
            backlog,
            _reader: None,
        };
        (queue, sink)
    }

    /// Whoever takes an arrival from here must [`release`](Self::release) it.
    pub(super) fn arrivals(&self) -> &Receiver<(Instant, Arrival)> {
        &self.arrivals
    }

    pub(super) fn release(&self, arrival: &Arrival) {
        let Backlog {
            bytes,
            is_catching_up,
        } = &*self.backlog;
        if bytes.fetch_sub(cost_bytes(arrival), Ordering::Relaxed) <= MAX_BACKLOG_BYTES {
            is_catching_up.store(false, Ordering::Relaxed);
        }
    }

    /// Raises the limit on the backlog, since nothing is taken while the recording is read back.
    pub(super) fn enlarge_for_catch_up(&self) {
        self.backlog.is_catching_up.store(true, Ordering::Relaxed);
    }

    /// Stops reading, and gives what had arrived.
    pub(super) fn close(self) -> Vec<Arrival> {
        let arrivals = self.arrivals.clone();
        drop(self);
        arrivals.try_iter().map(|(_, arrival)| arrival).collect()
    }
}

fn cost_bytes(arrival: &Arrival) -> usize {
    match arrival {
        Arrival::Bytes(bytes) => OVERHEAD_BYTES + bytes.len(),
        _ => OVERHEAD_BYTES,
    }
}
