//! What several detectors add to a layer: its height, and word of any that is dead.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::Inspector;
use crate::gauge::LayerResult;
use crate::imaging::{Expected, Observed};
use crate::raster::{Frame, Plane};

impl Inspector {
    /// Adds to `result`, and gives the height map if there is one.
    pub(super) fn judge_height(
        &mut self,
        scans: &[Result<Arc<Frame>, String>],
        expected: &Expected,
        observed: &Observed,
        result: &mut LayerResult,
    ) -> Option<Plane> {
        let dead = BTreeSet::from_iter(scans.iter().flatten().flat_map(|it| it.dead_detectors()));
        result.notes.extend(dead.iter().map(|number| {
            format!("detector {number} gave no picture, so the layer was judged from the others")
        }));
        let surveyor = self.surveyor.as_ref()?;
        let relief = surveyor.survey(scans, expected, observed);
        let (parts, history) = (self.design.parts(), &mut self.memory.rises);
        result.judge_height(relief.as_ref(), &surveyor.config, parts, history);
        relief.ok().map(|relief| relief.heights)
    }
}
