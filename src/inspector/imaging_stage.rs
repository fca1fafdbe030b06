//! The first stages of an inspection. They need nothing from the gauge, so a replay runs them ahead.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::{FAILED, Memory, attempt};
use crate::config::Config;
use crate::imaging::{self, Expected, Mosaic, Observed};
use crate::raster::{Bitmap, Frame, Grid};
use crate::reference::{Design, PartInfo, ReferenceLayer};

pub struct ReferenceStage {
    design: Arc<dyn Design>,
    ignored: Bitmap,
}

/// What a layer should look like, or the reason why that is not known.
pub struct LayerReference {
    layer: u32,
    expected: Result<Expected, String>,
}

pub struct ImagingStage {
    parts: Vec<PartInfo>,
    mosaic: Mosaic,
    /// One for each field.
    memories: Vec<imaging::Memory>,
}

/// A layer that is ready for the gauge, or the reason why it has no image.
pub struct ImagedLayer {
    pub(super) layer: u32,
    pub(super) imaged: Result<Imaged, String>,
}

pub(super) struct Imaged {
    /// Each field's frame, or the reason for its lack.
    pub scans: Vec<Result<Arc<Frame>, String>>,
    pub grids: Vec<Grid>,
    pub expected: Expected,
    pub observed: Observed,
    /// What imaging knows after this layer.
    pub memories: Vec<imaging::Memory>,
}

impl ReferenceStage {
    pub fn new(config: &Config, design: Arc<dyn Design>) -> Self {
        let ignored = config.imaging.ignored();
        Self { design, ignored }
    }

    pub fn of(&self, layer: u32) -> LayerReference {
        let expected = || match self.design.layer(layer) {
            Ok(design) => Ok(self.expected(design)),
            Err(error) => Err(format!("the layer's reference cannot be made: {error:#}")),
        };
        let expected = catch_unwind(AssertUnwindSafe(expected)).unwrap_or(Err(FAILED.into()));
        LayerReference { layer, expected }
    }

    pub(super) fn expected(&self, design: Arc<ReferenceLayer>) -> Expected {
        Expected::new(design, self.design.parts(), self.ignored.clone())
    }
}

impl ImagingStage {
    pub fn new(config: &Config, parts: &[PartInfo], memory: &Memory) -> Self {
        Self {
            parts: parts.to_vec(),
            mosaic: Mosaic::new(config),
            memories: [std::slice::from_ref(&memory.imaging), &memory.later_fields].concat(),
        }
    }

    /// Takes each field's frame, of the configured size, or the reason for its lack.
    pub fn image(
        &mut self,
        LayerReference { layer, expected }: LayerReference,
        scans: Vec<Result<Frame, String>>,
    ) -> ImagedLayer {
        let imaged = match scans.first() {
            Some(Err(reason)) if scans.iter().all(Result::is_err) => Err(reason.clone()),
            _ => expected
                .and_then(|expected| attempt(|| self.imaged(expected, scans)).ok_or(FAILED.into())),
        };
        ImagedLayer { layer, imaged }
    }

    fn imaged(&mut self, expected: Expected, scans: Vec<Result<Frame, String>>) -> Imaged {
        let _stage = tracing::trace_span!("imaging").entered();
        let scans = Vec::from_iter(scans.into_iter().map(|scan| scan.map(Arc::new)));
        // A copy, so that nothing is remembered of a panic.
        let mut memories = self.memories.clone();
        memories.resize_with(scans.len(), Default::default);
        let observed = (self.mosaic).observe(&scans, &expected, &self.parts, memories.iter_mut());
        self.memories.clone_from(&memories);
        Imaged {
            scans,
            grids: self.mosaic.grids().collect(),
            expected,
            observed,
            memories,
        }
    }
}
