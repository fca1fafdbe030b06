//! Follows the machine's log beside the pipeline, which never waits for it.

use std::collections::HashSet;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant, SystemTime};

use jiff::civil::DateTime;

use super::Monitor;
use super::machine_status::{LogState, MachineStatus};
use super::stream::NumberingWarning;
use crate::config::MachineConfig;
use crate::machine::{EventKind, Log, LogUpdate};
use crate::store::{Action, BuildId};

const LOOK_EVERY: Duration = Duration::from_millis(500);
/// Later than this after a scan, the machine may be layers ahead.
const MAX_CHECK_DELAY: Duration = Duration::from_secs(30);
/// A logged height may be rounded up by this much.
const ROUNDING_MM: f64 = 0.002;
/// A wrong tag must not bury the operator's log.
const MAX_LOGGED_EVENTS: usize = 10_000;

impl Monitor {
    /// Starts to follow `machine.log`, if there is one, for as long as the monitor lasts.
    pub fn follow_machine_log(self: &Arc<Self>) {
        let (config, monitor) = (self.config.machine.clone(), Arc::downgrade(self));
        let Some(path) = &config.log else { return };
        let status = MachineStatus {
            log: path.display().to_string(),
            ..MachineStatus::default()
        };
        self.live.note(|live| live.machine = Some(status.clone()));
        std::thread::spawn(move || follow(&config, &monitor, status));
    }
}

fn follow(config: &MachineConfig, monitor: &Weak<Monitor>, status: MachineStatus) -> Option<()> {
    let mut follower = Follower {
        log: Log::new(config)?,
        stale_after: Duration::from_secs_f64(config.stale_after_s),
        status,
        reported: LogState::Following,
        build: 0,
        logged: HashSet::new(),
        has_grown: false,
        doubted_offset: None,
    };
    loop {
        // Taken first, so that the log is read after the layer was scanned.
        let mut layer = None;
        monitor
            .upgrade()?
            .live
            .note(|live| layer = live.unchecked_layer.take());
        let update = follower.log.read();
        let layer =
            layer.and_then(|(layer, ended)| (ended.elapsed() < MAX_CHECK_DELAY).then_some(layer));
        if let Err(error) = follower.take(&*monitor.upgrade()?, update, layer) {
            tracing::error!("cannot take in the machine's log: {error:#}");
        }
        std::thread::sleep(LOOK_EVERY);
    }
}

struct Follower<'a> {
    log: Log<'a>,
    stale_after: Duration,
    status: MachineStatus,
    /// The state that the operator last heard of.
    reported: LogState,
    /// The build that `logged` and the counts are of.
    build: BuildId,
    /// The events in the operator's log, so that reading the file again adds none twice.
    logged: HashSet<(EventKind, DateTime)>,
    /// Since a layer was last checked. A log that has stopped lags, and says nothing of the numbering.
    has_grown: bool,
    /// The machine's layer less ours, while an alarm for that stands.
    doubted_offset: Option<i64>,
}

impl Follower<'_> {
    fn take(
        &mut self,
        monitor: &Monitor,
        update: std::io::Result<LogUpdate>,
        layer: Option<u32>,
    ) -> anyhow::Result<()> {
        self.load_logged_events(monitor)?;
        let problem = match update {
            Ok(update) => {
                self.log_events(monitor, &update)?;
                self.note_growth(&update);
                format!("has not grown for {:.0} s", self.stale_after.as_secs_f64())
            }
            Err(error) => {
                self.status.state = LogState::Missing;
                format!("cannot be read: {error}")
            }
        };
        self.status.height_mm = self.log.height_mm();
        self.status.layer = self.status.height_mm.map(|mm| layer_at(monitor, mm));
        self.status = self.status.now();
        self.report_state(monitor, &problem)?;
        if let Some(layer) = layer {
            self.check_number(monitor, layer)?;
        }
        monitor
            .live
            .note(|live| live.machine = Some(self.status.clone()));
        Ok(())
    }

    /// Reads which events are logged already, in this build and in the last, which may share its file.
    fn load_logged_events(&mut self, monitor: &Monitor) -> anyhow::Result<()> {
        let current = monitor.build().id;
        if self.build == current {
            return Ok(());
        }
        self.logged.clear();
        for build in [current - 1, current] {
            (self.status.arc_trips, self.status.smoke_events) = (0, 0);
            let entries = monitor.store().actions(build)?.into_iter();
            for event in entries.filter_map(|entry| entry.action.machine) {
                self.count(event.event, event.time);
            }
        }
        (self.build, self.doubted_offset) = (current, None);
        Ok(())
    }

    /// Returns whether the event is new.
    fn count(&mut self, kind: EventKind, time: DateTime) -> bool {
        let is_new = self.logged.insert((kind, time));
        self.status.arc_trips += usize::from(is_new && kind == EventKind::ArcTrip);
        self.status.smoke_events += usize::from(is_new && kind == EventKind::Smoke);
        is_new
    }

    fn log_events(&mut self, monitor: &Monitor, update: &LogUpdate) -> anyhow::Result<()> {
        // A file that had gone stale before this build began is an earlier build's.
        let began = SystemTime::try_from(monitor.build().started_at)?;
        if update.is_from_start && update.modified + self.stale_after < began {
            return Ok(());
        }
        for event in &update.events {
            if self.count(event.event, event.time) && self.logged.len() <= MAX_LOGGED_EVENTS {
                tracing::info!("{event}");
                let layer = event.height_mm.map(|mm| layer_at(monitor, mm));
                let next_layer = monitor.live.read().next_layer;
                monitor.ledger().log(Action {
                    layer: Some(layer.unwrap_or(next_layer)),
                    machine: Some(event.clone()),
                    ..Action::notice(event.to_string())
                })?;
            }
        }
        Ok(())
    }

    fn note_growth(&mut self, update: &LogUpdate) {
        self.status.log = update.file.display().to_string();
        self.status.state = LogState::Following;
        if update.has_grown {
            // A file server's clock may be wrong, so the file's time is used only on the first reading.
            let age = match update.is_from_start {
                true => update.modified.elapsed().unwrap_or_default(),
                false => Duration::ZERO,
            };
            self.status.fresh_until = Some(Instant::now() + self.stale_after.saturating_sub(age));
            self.has_grown = true;
        }
    }

    /// The record must show for which layers the log was not there to be checked.
    fn report_state(&mut self, monitor: &Monitor, problem: &str) -> anyhow::Result<()> {
        let MachineStatus { log, state, .. } = &self.status;
        let text = match state {
            _ if *state == self.reported => return Ok(()),
            LogState::Stale if self.log.has_ended() => return Ok(()),
            LogState::Following => format!("the machine's log {log} is followed again"),
            _ => format!("the machine's log {log} {problem}; layers are judged without it"),
        };
        self.reported = *state;
        tracing::warn!("{text}");
        monitor.ledger().log(Action::notice(text)).map(drop)
    }

    fn check_number(&mut self, monitor: &Monitor, layer: u32) -> anyhow::Result<()> {
        // With later scans waiting, as when a build is judged again, the machine is ahead of this one.
        let following = layer + monitor.config.logger.layers_per_frame;
        let is_current = std::mem::take(&mut self.has_grown)
            && monitor.live.read().next_layer <= following
            && self.status.state == LogState::Following
            && !self.log.has_ended();
        let (true, Some(height_mm), Some(machine_layer)) =
            (is_current, self.status.height_mm, self.status.layer)
        else {
            return Ok(());
        };
        self.status.checked_layer = Some(layer);
        let offset = i64::from(machine_layer) - i64::from(layer);
        let tolerance = u64::from(monitor.config.machine.tolerance_layers);
        if offset == 0 {
            self.doubted_offset = None;
        }
        let is_known = |known: i64| known.abs_diff(offset) <= tolerance;
        if is_known(0) || self.doubted_offset.is_some_and(is_known) {
            return Ok(());
        }
        self.doubted_offset = Some(offset);
        monitor.ledger().warn_of_numbering(NumberingWarning {
            layer,
            message: format!(
                "the machine's log is at a height of {height_mm} mm, which is layer {machine_layer}, \
                 and the last scan was taken as layer {layer}; check the layer number and the \
                 thickness"
            ),
            is_recovered: false,
        })
    }
}

fn layer_at(monitor: &Monitor, height_mm: f64) -> u32 {
    monitor.stack.schedule().layer_at(height_mm - ROUNDING_MM)
}
