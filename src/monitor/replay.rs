//! Replays a capture with no store, as a software pipeline.
//!
//! Each round decodes and slices one layer, images the one before, and judges the one before that.
//! All three run in rayon's pool, where a core that is done helps the others. Threads of their own
//! would take cores from each other, and sleep at each hand-over.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::stream::{Bookmark, Step, Stream};
use super::{Capture, Observer};
use crate::acquire::{Scans, Settings};
use crate::config::Config;
use crate::inspector::{
    ImagedLayer, ImagingStage, Inspector, LayerReference, Memory, ReferenceStage,
};
use crate::reference::Design;
use crate::store::VerdictCounts;

/// What one stage hands to the next.
enum Task<L> {
    /// With the size of its scan, if that is not the configured one.
    Inspect(L, Option<[usize; 2]>),
    Judge {
        part: String,
        judged: bool,
    },
}

type Decoded = Task<(LayerReference, Scans)>;

pub fn replay(
    capture: Capture,
    config: &Config,
    design: Arc<dyn Design>,
    observer: Observer,
) -> anyhow::Result<VerdictCounts> {
    let settings = Settings::new(config, design.layer_count());
    let decoder = Decoder {
        capture,
        stream: Stream::resume(settings, Bookmark::default()),
        references: ReferenceStage::new(config, design.clone()),
        steps: Vec::new().into_iter(),
        end: None,
    };
    let imaging = ImagingStage::new(config, design.parts(), &Memory::default());
    let mut judge = Judge {
        inspector: Inspector::new(config, design, Memory::default()),
        observer,
        verdicts: VerdictCounts::default(),
    };
    let in_pool = || rayon::scope(|_| run_rounds(decoder, imaging, &mut judge));
    super::joined(catch_unwind(AssertUnwindSafe(in_pool)))?;
    Ok(judge.verdicts)
}

fn run_rounds(
    mut decoder: Decoder,
    mut imaging: ImagingStage,
    judge: &mut Judge,
) -> anyhow::Result<()> {
    let (mut decoded, mut imaged) = (None, None);
    loop {
        let is_idle = decoded.is_none() && imaged.is_none();
        if is_idle && let Some(end) = decoder.end {
            return end;
        }
        let image = || decoded.map(|task| image(task, &mut imaging));
        let judge = || imaged.map_or(Ok(()), |task| judge.take(task));
        // No result is held up by a wait for later input.
        let decode = || decoder.next(is_idle);
        let judged;
        // Imaging takes about as long as the other two together.
        (imaged, (judged, decoded)) = rayon::join(image, || rayon::join(judge, decode));
        judged?;
    }
}

struct Decoder {
    capture: Capture,
    stream: Stream,
    references: ReferenceStage,
    /// What is left of the last piece of the capture.
    steps: std::vec::IntoIter<Step>,
    /// An error is kept until the layers before it have been judged.
    end: Option<anyhow::Result<()>>,
}

impl Decoder {
    /// `None` at the end, and where it would have to wait but may not.
    fn next(&mut self, may_wait: bool) -> Option<Decoded> {
        while self.end.is_none() {
            match self.steps.next() {
                Some(Step::Layer(layer)) => {
                    let inputs = (self.references.of(layer.number), layer.scans);
                    return Some(Task::Inspect(inputs, layer.other_size_px));
                }
                Some(Step::Judge { part, judged }) => return Some(Task::Judge { part, judged }),
                Some(Step::NumberingWarning(warning)) => tracing::warn!("{}", warning.message),
                None => {
                    let pause = self.capture.pause(&self.stream);
                    if !may_wait && (self.capture.may_block || !pause.is_zero()) {
                        return None;
                    }
                    std::thread::sleep(pause);
                    match self.capture.read(&mut self.stream) {
                        Ok(Some(steps)) => self.steps = steps.into_iter(),
                        end => self.end = Some(end.map(drop)),
                    }
                }
            }
        }
        None
    }
}

fn image(task: Decoded, imaging: &mut ImagingStage) -> Task<ImagedLayer> {
    match task {
        Task::Inspect((reference, scans), other_size_px) => {
            Task::Inspect(imaging.image(reference, scans), other_size_px)
        }
        Task::Judge { part, judged } => Task::Judge { part, judged },
    }
}

struct Judge {
    inspector: Inspector,
    observer: Observer,
    verdicts: VerdictCounts,
}

impl Judge {
    fn take(&mut self, task: Task<ImagedLayer>) -> anyhow::Result<()> {
        match task {
            Task::Inspect(imaged, other_size_px) => {
                let mut inspection = self.inspector.inspect_imaged(imaged);
                (self.inspector).note_scanned_size(other_size_px, &mut inspection.result);
                self.verdicts.add(inspection.result.verdict);
                (self.observer)(&inspection.result, &inspection.images)
            }
            Task::Judge { part, judged } => {
                self.inspector.set_judged(&part, judged);
                Ok(())
            }
        }
    }
}
