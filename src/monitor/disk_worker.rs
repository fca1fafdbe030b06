//! The disk work that no verdict waits for: images, retention, and watching the room left.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use indicatif::DecimalBytes;

use super::Monitor;
use crate::gauge::Verdict;
use crate::inspector::{ImageKind, LayerImages};
use crate::store::{Action, BuildId, Room, Shortfall, Slot, StoredResult};

/// How many layers' images may wait in memory to be written.
pub(super) const QUEUE_LAYERS: usize = 2;
const LOOK_EVERY: Duration = Duration::from_secs(1);

pub(super) enum DiskJob {
    Write(Arc<StoredResult>, Arc<LayerImages>),
    /// Answered once everything before it is done.
    Drain(Sender<()>),
}

/// How near the disk is to full. The fuller it is, the less is written.
#[derive(Clone, Copy, PartialEq)]
enum Pressure {
    None,
    /// Only results, deviation images and no-go layers' images are written.
    InReserve,
    /// Only results are written.
    Critical,
}

pub(super) struct DiskWorker<'a> {
    monitor: &'a Monitor,
    pressure: Pressure,
    write_failure: Option<String>,
    /// The latest layer's images are served from memory even if the disk did not take them.
    held: Option<Slot>,
    /// The build that retention was last applied for.
    tidied_for: Option<BuildId>,
    /// The kinds that are in the operator's log already.
    logged: BTreeSet<Shortfall>,
}

impl<'a> DiskWorker<'a> {
    pub fn new(monitor: &'a Monitor) -> Self {
        Self {
            monitor,
            pressure: Pressure::None,
            write_failure: None,
            held: None,
            tidied_for: None,
            logged: BTreeSet::new(),
        }
    }

    pub fn run(mut self, jobs: Receiver<DiskJob>) -> anyhow::Result<()> {
        loop {
            self.tidy_once_for_each_build();
            self.measure_room();
            self.report_shortfalls()?;
            match jobs.recv_timeout(LOOK_EVERY) {
                Ok(DiskJob::Write(stored, images)) => self.archive(&stored, &images),
                Ok(DiskJob::Drain(done)) => drop(done),
                Err(RecvTimeoutError::Timeout) => self.monitor.ledger().retry_commit()?,
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
        }
    }

    fn archive(&mut self, stored: &StoredResult, images: &LayerImages) {
        let (store, slot) = (self.monitor.store(), stored.slot());
        let kinds: &[ImageKind] = match (self.pressure, stored.result.verdict) {
            (Pressure::Critical, _) => &[],
            (Pressure::None, _) | (_, Verdict::NoGo) => &ImageKind::ALL,
            (Pressure::InReserve, _) => &[ImageKind::Deviation],
        };
        // A replay has no recording, and the intake reports one that fails.
        let _ = store.sync_recording(slot.build);
        let written = store.write_images(slot, images, kinds);
        self.write_failure = written.err().map(|error| error.to_string());
        self.held.take().inspect(|&old| store.release_images(old));
        match self.write_failure.is_none() && kinds == ImageKind::ALL {
            true => store.release_images(slot),
            false => self.held = Some(slot),
        }
        self.monitor.ledger().note_archived(stored.event);
        if let Some(spared) = self.monitor.config().storage.keep_go_image_layers {
            // The newest result may be ahead of this one by all that the queue holds.
            let reach = QUEUE_LAYERS as u32 + 3;
            warn_on_failure(store.thin_go_images(slot.build, spared, reach));
        }
    }

    fn tidy_once_for_each_build(&mut self) {
        let current = self.monitor.build().id;
        if self.tidied_for.replace(current) != Some(current) {
            warn_on_failure(self.tidy(current));
        }
    }

    fn tidy(&self, current: BuildId) -> anyhow::Result<()> {
        let (store, config) = (self.monitor.store(), &self.monitor.config().storage);
        if let Some(spared) = config.keep_go_image_layers {
            store.thin_go_images(current, spared, u32::MAX)?;
        }
        let oldest_whole = current.saturating_sub(config.keep_earlier_builds.unwrap_or(current));
        // The recording is deleted last, so a build that has none needs no more tidying.
        for build in (1..oldest_whole).filter(|&build| store.has_recording(build)) {
            store.thin_go_images(build, 0, u32::MAX)?;
            store.delete_recording(build)?;
        }
        Ok(())
    }

    fn measure_room(&mut self) {
        let room = Room::at(self.monitor.store().folder());
        let mut low_disk = None;
        self.pressure = Pressure::None;
        if let Some(room) = room {
            let configured = self.monitor.config().storage.reserve_bytes();
            self.pressure = Pressure::of(room, configured);
            low_disk = (self.pressure != Pressure::None).then(|| {
                let reserve = DecimalBytes(Pressure::reserve_bytes(room, configured));
                format!("the disk is full: less than {reserve} is free")
            });
        }
        let shared = &self.monitor.live;
        shared.note(|live| {
            live.free_bytes = room.map(|room| room.free_bytes);
            live.low_disk.clone_from(&low_disk);
        });
        shared.set_shortfall(Shortfall::Images, low_disk.or(self.write_failure.clone()));
    }

    /// Puts each kind of shortfall in the operator's log once, so that the report shows it.
    fn report_shortfalls(&mut self) -> anyhow::Result<()> {
        let shortfalls = self.monitor.live.read().shortfalls.clone();
        for (what, cause) in shortfalls {
            if self.logged.insert(what) {
                let notice = Action::notice(format!("stopped keeping the {what}: {cause}"));
                self.monitor.ledger().log(notice)?;
            }
        }
        Ok(())
    }
}

impl Pressure {
    fn of(room: Room, configured_bytes: u64) -> Self {
        let reserve_bytes = Self::reserve_bytes(room, configured_bytes);
        match room.free_bytes {
            free if free < reserve_bytes / 4 => Self::Critical,
            free if free < reserve_bytes => Self::InReserve,
            _ => Self::None,
        }
    }

    /// A small disk would otherwise be all reserve.
    fn reserve_bytes(room: Room, configured_bytes: u64) -> u64 {
        configured_bytes.min(room.total_bytes / 4)
    }
}

fn warn_on_failure(retention: anyhow::Result<()>) {
    if let Err(error) = retention {
        tracing::warn!("retention failed: {error:#}");
    }
}
