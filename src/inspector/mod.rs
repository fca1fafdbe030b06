//! Judges the layers of one build in order: imaging, then the gauge, with what each remembers.

mod difference;
mod height;
mod images;
mod imaging_stage;
mod memory;
mod neighbours;
#[cfg(test)]
mod tests;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use difference::Difference;
pub use images::{ImageKind, LayerImages};
use imaging_stage::Imaged;
pub use imaging_stage::{ImagedLayer, ImagingStage, LayerReference, ReferenceStage};
pub use memory::Memory;

use crate::advice::Adviser;
use crate::config::{Config, Equalise, Method};
use crate::gauge::{
    self, Cause, CauseKind, Judgement, Layer, LayerResult, LayerSpan, Limits, Track, Verdict,
};
use crate::height::Surveyor;
use crate::imaging::{Expected, Observed};
use crate::raster::{Bitmap, Frame, Grid, Runs};
use crate::reference::{Design, ReferenceLayer};

/// A finished top may show through the powder of this many layers.
const SHOW_THROUGH_LAYERS: u32 = 3;
const FAILED: &str = "the analysis failed, which is a fault in ebmon; see its log";

/// Everything that judging one layer gives.
pub struct Inspection {
    pub result: LayerResult,
    /// The tracks that this layer began, changed or healed.
    pub tracks: Vec<Track>,
    pub images: LayerImages,
}

pub struct Inspector {
    design: Arc<dyn Design>,
    adviser: Adviser,
    references: ReferenceStage,
    imaging: ImagingStage,
    difference: Option<Difference>,
    surveyor: Option<Surveyor>,
    limits: Limits,
    /// What `processed.png` still needs.
    equalise: Equalise,
    memory: Memory,
}

impl Inspector {
    pub fn new(config: &Config, design: Arc<dyn Design>, memory: Memory) -> Self {
        let equalise = match config.imaging.method {
            Method::Levelled => config.imaging.equalise,
            Method::Papers => Equalise::None,
        };
        Self {
            adviser: Adviser::new(config, design.clone()),
            references: ReferenceStage::new(config, design.clone()),
            imaging: ImagingStage::new(config, design.parts(), &memory),
            difference: Difference::new(config),
            surveyor: Surveyor::new(config),
            limits: Limits::new(config, design.parts()),
            design,
            equalise,
            memory,
        }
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

    /// Judges `layer` from each field's frame, of the configured size, or the reason for its lack.
    pub fn inspect(&mut self, layer: u32, scans: Vec<Result<Frame, String>>) -> Inspection {
        let imaged = self.imaging.image(self.references.of(layer), scans);
        self.inspect_imaged(imaged)
    }

    /// The last stage of [`Self::inspect`].
    pub fn inspect_imaged(&mut self, ImagedLayer { layer, imaged }: ImagedLayer) -> Inspection {
        let mut imaged = match imaged {
            Ok(imaged) => imaged,
            Err(reason) => return self.unknown(layer, &reason),
        };
        let mut memories = std::mem::take(&mut imaged.memories).into_iter();
        self.memory.imaging = memories.next().unwrap_or_default();
        self.memory.later_fields = memories.collect();
        self.attempt(|inspector| inspector.conclude(layer, imaged))
            .unwrap_or_else(|| self.unknown(layer, FAILED))
    }

    /// Records that there is no frame of `layer`.
    fn unknown(&mut self, layer: u32, reason: &str) -> Inspection {
        let of_design = |inspector: &mut Self| {
            let design = inspector.design.layer(layer).ok()?;
            Some(inspector.without_frame(layer, design, reason))
        };
        self.attempt(of_design).flatten().unwrap_or_else(|| {
            let nothing = Runs::empty(self.limits.grid.width, self.limits.grid.height);
            self.without_frame(layer, nothing.into(), reason)
        })
    }

    /// Takes in the size that the last layer's scan was found to have, if it is not the configured one.
    pub fn note_scanned_size(&mut self, scanned_px: Option<[usize; 2]>, result: &mut LayerResult) {
        if let Some(advice) = Adviser::review_size(scanned_px, result, &mut self.memory.advice) {
            result.advise(vec![advice]);
        }
    }

    /// `None` if `work` panics, and then nothing is remembered of it.
    fn attempt<T: Send>(&mut self, work: impl FnOnce(&mut Self) -> T + Send) -> Option<T> {
        let memory = self.memory.clone();
        attempt(|| work(self)).or_else(|| {
            self.memory = memory;
            None
        })
    }

    fn conclude(&mut self, layer: u32, imaged: Imaged) -> Inspection {
        let _stage = tracing::trace_span!("judging").entered();
        let Imaged {
            scans,
            grids,
            expected,
            observed,
            ..
        } = imaged;
        let coverage = scans
            .iter()
            .flatten()
            .map(|frame| frame.coverage())
            .sum::<f64>()
            / scans.len() as f64;
        let Judgement {
            mut result,
            tracks,
            deviation,
            surface,
        } = self.judge(layer, &expected, &self.recent(layer), &observed, coverage);
        let heights = self.judge_height(&scans, &expected, &observed, &mut result);
        self.memory.baseline.learn(&result.parts);
        if let Some(remark) =
            neighbours::better_match(&*self.design, &self.limits, &result, &expected, &observed)
        {
            match result.verdict {
                Verdict::Go => result.notes.push(remark),
                _ => result.reasons.push(remark),
            }
        }
        let fields = grids.into_iter().zip(scans);
        let frames = Vec::from_iter(fields.filter_map(|(grid, scan)| Some((grid, scan.ok()?))));
        if let Some((grid, frame)) = field_to_examine(&frames, &result) {
            result.advise(
                self.adviser
                    .review(frame, grid, &result, &mut self.memory.advice),
            );
        }
        if layer > self.design.layer_count() {
            result.notes.push(format!(
                "the build's last layer is {}, so only powder is expected",
                self.design.layer_count()
            ));
        }
        let images = LayerImages::new(expected.anything, deviation).with_heights(heights);
        Inspection {
            result,
            tracks,
            images: images.with_frames(frames, self.limits.grid, observed, surface, self.equalise),
        }
    }

    fn without_frame(
        &mut self,
        layer: u32,
        design: Arc<ReferenceLayer>,
        reason: &str,
    ) -> Inspection {
        let expected = self.references.expected(design);
        let observed = Observed::blind(&self.limits.grid);
        let judgement = self.judge(layer, &expected, &expected.anything, &observed, 0.0);
        Inspection {
            result: LayerResult {
                reasons: vec![reason.into()],
                causes: vec![Cause::new(CauseKind::NoFrame, reason.into())],
                ..judgement.result
            },
            tracks: judgement.tracks,
            images: LayerImages::new(expected.anything, judgement.deviation),
        }
    }

    /// What was solid in the last few layers.
    fn recent(&self, layer: u32) -> Bitmap {
        let nothing = Bitmap::empty(self.limits.grid.width, self.limits.grid.height);
        let below = layer.saturating_sub(SHOW_THROUGH_LAYERS).max(1)..layer;
        let designs = below.filter_map(|layer| self.design.layer(layer).ok());
        designs.fold(nothing, |solid, design| solid.with_runs(&design, |_| true))
    }

    fn judge(
        &mut self,
        layer: u32,
        expected: &Expected,
        recent: &Bitmap,
        observed: &Observed,
        coverage: f64,
    ) -> Judgement {
        let changes = self
            .difference
            .as_mut()
            .and_then(|difference| difference.next(observed, expected));
        let memory = &mut self.memory;
        let layer = Layer {
            limits: &self.limits,
            span: LayerSpan {
                layer,
                bottom_mm: self.design.top_mm(layer.saturating_sub(1)),
                top_mm: self.design.top_mm(layer),
            },
            design: &expected.design,
            expected,
            recent,
            observed,
            changes: changes.as_ref(),
            baseline: &memory.baseline,
            scrapped: &memory.scrapped,
        };
        gauge::judge(&layer, coverage, &mut memory.tracker, &mut memory.fixtures)
    }
}

/// `None` if `work` panics. A restart would read the same frame from the recording, so a panic must
/// cost only its layer.
fn attempt<T: Send>(work: impl FnOnce() -> T + Send) -> Option<T> {
    // Inside the pool, a parallel step costs no hand-over from this thread and back.
    catch_unwind(AssertUnwindSafe(|| rayon::scope(|_| work()))).ok()
}

/// The field to look for a mistake in: that of the largest finding, or else the first.
fn field_to_examine<'a>(
    frames: &'a [(Grid, Arc<Frame>)],
    result: &LayerResult,
) -> Option<&'a (Grid, Arc<Frame>)> {
    let holds_it = |(grid, _): &&(Grid, Arc<Frame>)| {
        let [x_min, y_min, x_max, y_max] = grid.fov_mm;
        let centre_mm = result.findings.first().map(|finding| finding.centre_mm);
        centre_mm.is_some_and(|[x, y]| (x_min..=x_max).contains(&x) && (y_min..=y_max).contains(&y))
    };
    frames.iter().find(holds_it).or(frames.first())
}
