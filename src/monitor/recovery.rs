//! Takes a build up again after a restart.
//!
//! Each result is stored with what the pipeline remembered just after it. From there, the
//! recording gives the layers that had arrived and were not judged, and any images not yet written.

use serde::{Deserialize, Serialize};

use super::Monitor;
use super::stream::{self, Bookmark, Provenance, READ_BYTES, Step, Stream};
use crate::inspector::{ImageKind, Inspection, Memory};
use crate::store::{BuildId, Playback};

#[derive(Default, Deserialize, Serialize)]
pub(super) struct Resumption {
    pub bookmark: Bookmark,
    pub memory: Memory,
}

/// Makes again the images that a crash lost, and gives the point to go on from.
pub(super) fn recover(monitor: &Monitor, build: BuildId) -> anyhow::Result<Resumption> {
    let store = monitor.store();
    let mut checkpoints = store.checkpoints::<Resumption>(build)?;
    let last = checkpoints.pop().unwrap_or_default();
    // Each of the other checkpoints is the state before one of the last results.
    let results = store.recent(build, checkpoints.len() as u32)?;
    for (before, stored) in checkpoints.into_iter().rev().zip(results) {
        if store.has_images(stored.slot()) {
            continue;
        }
        let (layer, coverage) = (stored.result.layer, stored.result.coverage);
        let written = inspect_next(monitor, build, before).and_then(|again| match again {
            Some(again) if (again.result.layer, again.result.coverage) == (layer, coverage) => {
                Ok(store.write_images(stored.slot(), &again.images, &ImageKind::ALL)?)
            }
            _ => anyhow::bail!("its scan is not in the recording"),
        });
        if let Err(error) = written {
            tracing::warn!("cannot make layer {layer}'s images again: {error:#}");
        }
    }
    Ok(last)
}

/// Judges the layer that follows `from` in the recording.
fn inspect_next(
    monitor: &Monitor,
    build: BuildId,
    from: Resumption,
) -> anyhow::Result<Option<Inspection>> {
    let path = monitor.store().capture_path(build);
    let mut playback = Playback::open(&path, from.bookmark.position)?;
    let mut stream = Stream::resume(monitor.settings(), from.bookmark);
    let mut inspector = monitor.inspector(from.memory)?;
    while let Some((entry, end)) = playback.read(READ_BYTES)? {
        for step in stream.take(entry, end, Provenance::Recovery) {
            match step {
                Step::Layer(layer) => {
                    let again = stream::inspect(&mut inspector, layer.number, layer.frame);
                    return Ok(Some(again));
                }
                Step::Judge { part, judged } => drop(inspector.set_judged(&part, judged)),
                Step::Doubt(_) => {}
            }
        }
    }
    Ok(None)
}
