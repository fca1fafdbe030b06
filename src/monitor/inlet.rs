//! The backlog between the thread that reads the logger and the pipeline.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;

use crate::acquire::serial::{Arrival, Reader};
use crate::config::LoggerConfig;

/// Four and a half minutes of a Due's output. Only past this does reading pause, and the logger
/// then counts what it drops, which is better than dropping it here.
const MAX_BACKLOG_BYTES: usize = 32_000_000;
/// What an arrival costs beside its bytes.
const ARRIVAL_BYTES: usize = 64;

pub struct Inlet {
    arrivals: Receiver<(Instant, Arrival)>,
    /// Dropped before the reader, which then stops waiting for room.
    backlog_bytes: Arc<AtomicUsize>,
    _reader: Option<Reader>,
}

impl Inlet {
    /// Starts to read the configured port, whether or not it is there yet.
    pub fn port(config: &LoggerConfig) -> io::Result<Self> {
        let (mut inlet, sink) = Self::new();
        inlet._reader = Some(Reader::spawn(config, &config.port, sink)?);
        Ok(inlet)
    }

    /// Starts to read a logger that is simulated in this process.
    pub fn pipe(mut pipe: Box<dyn Read + Send>) -> Self {
        let (inlet, mut sink) = Self::new();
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
        inlet
    }

    fn new() -> (Self, impl FnMut(Instant, Arrival) + Send + 'static) {
        let (sender, arrivals) = crossbeam_channel::unbounded();
        let backlog_bytes = Arc::new(AtomicUsize::new(0));
        let backlog = Arc::downgrade(&backlog_bytes);
        let sink = move |at, arrival| {
            if let Some(bytes) = backlog.upgrade() {
                bytes.fetch_add(cost_bytes(&arrival), Ordering::Relaxed);
            }
            let _ = sender.send((at, arrival));
            let is_full =
                |bytes: Arc<AtomicUsize>| bytes.load(Ordering::Relaxed) > MAX_BACKLOG_BYTES;
            while backlog.upgrade().is_some_and(is_full) {
                std::thread::sleep(Duration::from_millis(10));
            }
        };
        let inlet = Self {
            arrivals,
            backlog_bytes,
            _reader: None,
        };
        (inlet, sink)
    }

    /// Whoever takes an arrival from here must [`release`](Self::release) it.
    pub(super) fn arrivals(&self) -> &Receiver<(Instant, Arrival)> {
        &self.arrivals
    }

    pub(super) fn release(&self, arrival: &Arrival) {
        (self.backlog_bytes).fetch_sub(cost_bytes(arrival), Ordering::Relaxed);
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
        Arrival::Bytes(bytes) => ARRIVAL_BYTES + bytes.len(),
        _ => ARRIVAL_BYTES,
    }
}
