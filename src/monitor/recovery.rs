//! Takes a build up again after a restart.
//!
//! Each result is stored with what the pipeline remembered just after it. From there, the
//! recording gives the layers that had arrived and were not judged, and any images not yet written.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::stream::{Provenance, READ_BYTES, Resumption, Step, Stream};
use super::{Folder, Monitor};
use crate::inspector::{ImageKind, Inspection};
use crate::store::{Action, BuildId, Playback, StoredResult};

/// Makes again the images that a crash lost, and gives the point to go on from.
pub(super) fn recover(
    monitor: &Monitor,
    build: BuildId,
    folder: Option<&Folder>,
) -> anyhow::Result<Resumption> {
    let store = monitor.store();
    let mut checkpoints = store.checkpoints::<Resumption>(build)?;
    let mut last = checkpoints.pop().unwrap_or_default();
    if let Some(cause) = last.memory.take_loss() {
        let notice = format!(
            "what was learnt from the earlier layers cannot be read ({cause}), so the baseline is \
             learnt afresh from the next ones; a fault that has already begun may now be missed"
        );
        tracing::warn!("{notice}");
        monitor.ledger().log(Action::notice(notice))?;
        let tracks = store.tracks(build, 0, u32::MAX)?;
        (last.memory).number_tracks_after(tracks.last().map_or(0, |track| track.id));
    }
    // Each of the other checkpoints is the state before one of the last results.
    let results = store.recent(build, checkpoints.len() as u32)?;
    for (before, stored) in checkpoints.into_iter().rev().zip(results) {
        if store.has_images(stored.slot()) {
            continue;
        }
        // A panic here would come again at every start.
        let written = catch_unwind(AssertUnwindSafe(|| {
            write_again(monitor, folder, before, &stored)
        }));
        if let Err(error) = super::joined(written) {
            tracing::warn!(
                "cannot make layer {}'s images again: {error:#}",
                stored.result.layer
            );
        }
    }
    Ok(last)
}

fn write_again(
    monitor: &Monitor,
    folder: Option<&Folder>,
    before: Resumption,
    stored: &StoredResult,
) -> anyhow::Result<()> {
    let (layer, coverage) = (stored.result.layer, stored.result.coverage);
    match inspect_next(monitor, stored.build, folder, before)? {
        Some(again) if (again.result.layer, again.result.coverage) == (layer, coverage) => {
            Ok((monitor.store()).write_images(stored.slot(), &again.images, &ImageKind::ALL)?)
        }
        _ => anyhow::bail!("its scan is not in the recording"),
    }
}

/// Judges the layer that follows `from` in the recording, or in the watched folder.
fn inspect_next(
    monitor: &Monitor,
    build: BuildId,
    folder: Option<&Folder>,
    from: Resumption,
) -> anyhow::Result<Option<Inspection>> {
    let mut inspector = monitor.inspector(from.memory);
    if let Some(folder) = folder {
        let shot = folder.shot_after(monitor, build, &from.bookmark)?;
        return Ok(shot.map(|shot| inspector.inspect(shot.layer, shot.scans)));
    }
    let path = monitor.store().capture_path(build);
    let mut playback = Playback::open(&path, from.bookmark.position)?;
    let mut stream = Stream::resume(monitor.settings(), from.bookmark);
    while let Some((entry, end)) = playback.read(READ_BYTES)? {
        for step in stream.take(entry, end, Provenance::Recovery) {
            match step {
                Step::Layer(layer) => {
                    let again = inspector.inspect(layer.number, layer.scans);
                    return Ok(Some(again));
                }
                Step::Judge { part, judged } => drop(inspector.set_judged(&part, judged)),
                Step::NumberingWarning(_) => {}
            }
        }
    }
    Ok(None)
}
