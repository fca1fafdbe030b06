//! Judges the layers of one build in order: imaging, then the gauge, with what each remembers.

mod difference;
mod images;
mod neighbours;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use difference::Difference;
pub use images::{ImageKind, LayerImages, read_deviation_png};

use crate::config::{Config, Equalise, Method};
use crate::gauge::{self, Height, Judgement, Layer, LayerResult, Limits, Track, Tracker, Verdict};
use crate::imaging::{self, Expected, Imager, View};
use crate::raster::{Frame, Runs};
use crate::reference::{Design, ReferenceLayer};

/// Everything that judging one layer gives.
pub struct Inspection {
    pub result: LayerResult,
    /// The tracks that this layer began, changed or healed.
    pub tracks: Vec<Track>,
    pub images: LayerImages,
}

/// What is carried from layer to layer. Stored with each result, it lets a build resume.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default)]
pub struct Memory {
    imaging: imaging::Memory,
    tracker: Tracker,
    /// The parts that the operator has stopped judging.
    scrapped: BTreeSet<String>,
}

pub struct Inspector {
    design: Arc<dyn Design>,
    imager: Imager,
    difference: Option<Difference>,
    limits: Limits,
    /// What `processed.png` still needs.
    equalise: Equalise,
    memory: Memory,
}

impl Inspector {
    pub fn new(config: &Config, design: Arc<dyn Design>, memory: Memory) -> anyhow::Result<Self> {
        let equalise = match config.imaging.method {
            Method::Levelled => config.imaging.equalise,
            Method::Papers => Equalise::None,
        };
        Ok(Self {
            imager: Imager::new(config),
            difference: Difference::new(config),
            limits: Limits::new(config, design.parts()),
            design,
            equalise,
            memory,
        })
    }

    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    /// Stops or resumes judging a part. Returns false if the build has no such part.
    pub fn set_judged(&mut self, part: &str, judged: bool) -> bool {
        let exists = self.design.parts().iter().any(|other| other.name == part);
        if judged {
            self.memory.scrapped.remove(part);
        } else if exists {
            self.memory.scrapped.insert(part.into());
        }
        exists
    }

    /// Judges a frame of the configured size as `layer`.
    pub fn inspect(&mut self, layer: u32, frame: Frame) -> Inspection {
        // Inside the pool, a parallel step costs no hand-over from this thread and back.
        rayon::scope(|_| self.inspect_in_pool(layer, frame))
    }

    fn inspect_in_pool(&mut self, layer: u32, frame: Frame) -> Inspection {
        let _stage = tracing::trace_span!("whole layer").entered();
        let design = match self.design.layer(layer) {
            Ok(design) => design,
            Err(error) => {
                return self.unseen(
                    layer,
                    &format!("the layer's reference cannot be made: {error:#}"),
                );
            }
        };
        let frame = Arc::new(frame);
        let expected = Expected::new(&design, self.design.parts());
        let view = self
            .imager
            .view(&frame, &expected, &mut self.memory.imaging);
        let Judgement {
            mut result,
            tracks,
            deviation,
        } = self.judge(layer, &design, &expected, &view, frame.coverage());
        if let Some(remark) =
            neighbours::better_match(&*self.design, &self.limits, &result, &expected, &view)
        {
            match result.verdict {
                Verdict::Go => result.notes.push(remark),
                _ => result.reasons.push(remark),
            }
        }
        if layer > self.design.layer_count() {
            result.notes.push(format!(
                "the build's last layer is {}, so only powder is expected",
                self.design.layer_count()
            ));
        }
        Inspection {
            result,
            tracks,
            images: LayerImages::new(expected.anything, deviation).with_frame(
                frame,
                view,
                self.equalise,
            ),
        }
    }

    /// Records that there is no frame of `layer`.
    pub fn unseen(&mut self, layer: u32, reason: &str) -> Inspection {
        let grid = self.limits.grid;
        let design = self
            .design
            .layer(layer)
            .unwrap_or_else(|_| Arc::new(Runs::empty(grid.width, grid.height)));
        let expected = Expected::new(&design, self.design.parts());
        let Judgement {
            result,
            tracks,
            deviation,
        } = self.judge(layer, &design, &expected, &View::blind(&grid), 0.0);
        let result = LayerResult {
            reasons: vec![reason.into()],
            ..result
        };
        Inspection {
            result,
            tracks,
            images: LayerImages::new(expected.anything, deviation),
        }
    }

    fn judge(
        &mut self,
        layer: u32,
        design: &ReferenceLayer,
        expected: &Expected,
        view: &View,
        coverage: f64,
    ) -> Judgement {
        let height = Height {
            layer,
            bottom_mm: self.design.top_mm(layer.saturating_sub(1)),
            top_mm: self.design.top_mm(layer),
        };
        let changes = self
            .difference
            .as_mut()
            .and_then(|difference| difference.next(view, expected));
        let layer = Layer {
            limits: &self.limits,
            design,
            expected,
            view,
            changes: changes.as_ref(),
        };
        gauge::judge(
            &layer,
            height,
            coverage,
            &mut self.memory.tracker,
            &self.memory.scrapped,
        )
    }
}
