//! The daemon, as `run`, `demo` and `replay --listen` start it.

use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use tokio::runtime::Runtime;

use super::printer;
use super::service::{self, DaemonState, Signals};
use crate::cli::output::{log_warnings, print_line};
use crate::cli::{Outcome, progress};
use crate::config::Config;
use crate::folder::Batch;
use crate::http::Server;
use crate::monitor::{
    ArrivalQueue, Capture, Folder, Input, Lookout, Monitor, Observer, Pipeline, Start,
};
use crate::notify::{Channels, Deliveries};
use crate::reference::{Design, Stack};
use crate::store::{Estimate, Room, Store};

/// How often the pipeline is looked at, and the watchdog fed.
const PULSE: Duration = Duration::from_millis(250);

pub struct Daemon {
    pub config: Config,
    pub source: Source,
    /// `None` is a temporary folder, which is deleted at the end.
    pub data: Option<PathBuf>,
    pub start: Start,
    pub json: bool,
}

pub enum Source {
    /// The one that `logger.port` names.
    Port,
    Pipe(Box<dyn Read + Send>),
    Capture(Box<Capture>),
    Folder(Folder),
    /// With the design that they were numbered by.
    Images(Box<Batch>, Box<Stack>),
}

impl Daemon {
    /// Serves and prints each result, until it is told to stop.
    pub fn serve(self) -> anyhow::Result<Outcome> {
        let observer = printer::in_background(self.json);
        self.run(true, observer)
    }

    /// Unless it `listens` for HTTP, it ends with its capture.
    pub fn run(mut self, listens: bool, observer: Observer) -> anyhow::Result<Outcome> {
        // The allocator's huge pages speed up a short replay. Over days they only double the
        // memory and let it creep. If the kernel refuses, that is all that is lost.
        #[cfg(target_os = "linux")]
        let _ = rustix::thread::disable_transparent_huge_pages(true);
        let runtime = runtime()?;
        let signals = runtime.block_on(async { Signals::listen() })?;
        let (folder, _temporary) = match self.data.take() {
            Some(folder) => (folder, None),
            None => {
                let temporary = tempfile::tempdir().context("cannot make a temporary folder")?;
                (temporary.path().into(), Some(temporary))
            }
        };
        // A second daemon must fail here, before it has taken a byte from the first one's port.
        let store = Store::claim(&folder)?;
        let server = (listens.then(|| Server::bind(&self.config.http))).transpose()?;
        let json = self.json;
        let pipeline = self.start(store, observer)?;
        let monitor = pipeline.monitor().clone();
        let served = supervise(&runtime, &pipeline, server, signals, json);
        service::notify(DaemonState::Stopping);
        let stopped = pipeline.stop();
        // Neither an event stream nor a long export is waited for.
        runtime.shutdown_timeout(PULSE);
        served.and(stopped).map(|()| outcome(&monitor))
    }

    fn start(self, store: Store, observer: Observer) -> anyhow::Result<Pipeline> {
        let start = self.start;
        let live = |queue| Input::Live { queue, start };
        // Reading starts first, as the models may take seconds to load.
        let (input, stack) = match self.source {
            Source::Port => (live(ArrivalQueue::port(&self.config.logger)?), None),
            Source::Pipe(pipe) => (live(ArrivalQueue::pipe(pipe)), None),
            Source::Capture(capture) => (Input::Capture(capture), None),
            Source::Folder(folder) => (Input::Folder { folder, start }, None),
            Source::Images(batch, stack) => (Input::Images(batch), Some(*stack)),
        };
        let stack = Arc::new(stack.map_or_else(|| Stack::open(&self.config), Ok)?);
        log_warnings(stack.warnings());
        Pipeline::start(self.config, stack, store, input, observer)
    }
}

pub fn runtime() -> std::io::Result<Runtime> {
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    builder.worker_threads(2).enable_all().build()
}

/// Returns when the daemon should stop.
fn supervise(
    runtime: &Runtime,
    pipeline: &Pipeline,
    server: Option<Server>,
    mut signals: Signals,
    json: bool,
) -> anyhow::Result<()> {
    let monitor = pipeline.monitor();
    let mut deliveries = Deliveries::default();
    let mut lookout = None;
    if monitor.build().replay_of.is_none() {
        lookout = Some(Lookout::default());
        let config = monitor.config();
        let page_url = (server.as_ref()).map(|server| config.http.page_url(server.address()));
        deliveries = Channels::new(&config.notify, page_url.unwrap_or_default())?.start(monitor)?;
        monitor.follow_machine_log();
        log_build(monitor);
        precompute(monitor.stack().clone());
    }
    let listens = server.is_some();
    if let Some(server) = server {
        let line = format!("Listening on {}", server.url());
        server.start(monitor.clone(), deliveries, runtime)?;
        match json {
            true => tracing::info!("{line}"),
            false => print_line(&line)?,
        }
    }
    service::notify(DaemonState::Ready);
    while !pipeline.has_failed() && (listens || !monitor.has_capture_ended()) {
        if signals.wait_for_stop(runtime, PULSE) {
            break;
        }
        if let Some(lookout) = &mut lookout {
            lookout.look(monitor)?;
        }
        if monitor.is_healthy() {
            service::notify(DaemonState::Alive);
        }
    }
    Ok(())
}

fn log_build(monitor: &Monitor) {
    let (build, folder) = (monitor.build(), monitor.store().folder());
    let done = (monitor.latest()).map_or(build.first_layer - 1, |last| last.result.layer);
    let layers = build.layer_count.saturating_sub(done);
    let estimate = Estimate::new(monitor.config(), layers, Room::at(folder));
    tracing::info!(
        "build {} ({:?}) has {layers} layers to go; data in {}: {estimate}",
        build.id,
        build.name,
        folder.display()
    );
    if let Some(warning) = estimate.warning() {
        tracing::warn!("{warning}");
    }
}

/// Slices every layer in the background. One that is needed sooner is sliced then.
fn precompute(stack: Arc<Stack>) {
    std::thread::spawn(move || match progress::slice_all(&stack) {
        Ok(()) => tracing::info!("sliced {} layers", stack.layer_count()),
        Err(error) => tracing::error!("{error:#}"),
    });
}

/// A replay is judged by its layers, and one that was cut short is not all go.
fn outcome(monitor: &Monitor) -> Outcome {
    let status = monitor.status();
    let has_passed = monitor.has_capture_ended() && status.verdicts.all_go();
    match status.build.replay_of.is_none() || has_passed {
        true => Outcome::Done,
        false => Outcome::NotAllGo,
    }
}
