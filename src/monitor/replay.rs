//! Replays a capture with no store, as a software pipeline.
//!
//! There are three stages: decoding and slicing, imaging, and judging. Each takes the layers in order,
//! as a job in rayon's pool whenever it has one waiting. So no core waits for a slower stage, and one
//! with nothing to do helps the others. Threads of their own would take cores from each other.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard};

use rayon::Scope;

use super::head_start::HeadStart;
use super::stream::{Step, Stream};
use super::{Capture, Observer};
use crate::acquire::Scans;
use crate::config::Config;
use crate::inspector::{
    ImagedLayer, ImagingStage, Inspector, LayerReference, Memory, ReferenceStage,
};
use crate::reference::Design;
use crate::store::VerdictCounts;

/// One for each stage, and one in hand for a stage that finishes early.
const MAX_TASKS_UNDER_WAY: usize = 4;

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
    mut capture: Capture,
    config: &Config,
    open_design: impl FnOnce() -> anyhow::Result<Arc<dyn Design>> + Send,
    observer: Observer,
) -> anyhow::Result<VerdictCounts> {
    let (start, design) = HeadStart::during(open_design, &mut capture, config)?;
    let decoder = Decoder {
        capture,
        stream: start.stream,
        references: ReferenceStage::new(config, design.clone()),
        steps: start.steps.into_iter(),
        end: None,
    };
    let pipeline = Mutex::new(Pipeline {
        decoder: Some(decoder),
        imaging: Some(ImagingStage::new(
            config,
            design.parts(),
            &Memory::default(),
        )),
        judge: Some(Judge {
            inspector: Inspector::new(config, design, Memory::default()),
            observer,
            verdicts: VerdictCounts::default(),
        }),
        ..Pipeline::default()
    });
    let run = || rayon::scope(|scope| advance(scope, &pipeline, lock(&pipeline)));
    super::joined(catch_unwind(AssertUnwindSafe(run)).map(Ok))?;
    let pipeline = pipeline.into_inner().expect("no stage has panicked");
    let read_error = pipeline.decoder.and_then(|decoder| decoder.end?.err());
    match pipeline.output_error.or(read_error) {
        Some(error) => Err(error),
        None => Ok(pipeline.judge.expect("every job has ended").verdicts),
    }
}

/// A stage is `None` while a job has it.
#[derive(Default)]
struct Pipeline {
    decoder: Option<Decoder>,
    decoded: VecDeque<Decoded>,
    imaging: Option<ImagingStage>,
    imaged: VecDeque<Task<ImagedLayer>>,
    judge: Option<Judge>,
    /// Those that are decoded, and not yet judged.
    tasks_under_way: usize,
    is_input_late: bool,
    output_error: Option<anyhow::Error>,
}

fn lock(pipeline: &Mutex<Pipeline>) -> MutexGuard<'_, Pipeline> {
    pipeline.lock().expect("no work is done under the lock")
}

/// Starts a job for each stage that can go on. Each job ends by calling this again.
fn advance<'a>(scope: &Scope<'a>, shared: &'a Mutex<Pipeline>, mut pipeline: MutexGuard<Pipeline>) {
    if pipeline.output_error.is_some() {
        return;
    }
    // No result is held up by a wait for later input.
    let may_wait = pipeline.tasks_under_way == 0;
    let has_room = pipeline.tasks_under_way < MAX_TASKS_UNDER_WAY;
    if (may_wait || has_room && !pipeline.is_input_late)
        && let Some(mut decoder) = pipeline.decoder.take_if(|decoder| decoder.end.is_none())
    {
        scope.spawn(move |scope| {
            let task = decoder.next(may_wait);
            let mut pipeline = lock(shared);
            (pipeline.decoder, pipeline.is_input_late) = (Some(decoder), task.is_none());
            pipeline.tasks_under_way += usize::from(task.is_some());
            pipeline.decoded.extend(task);
            advance(scope, shared, pipeline);
        });
    }
    let Pipeline {
        decoded,
        imaging,
        imaged,
        judge,
        ..
    } = &mut *pipeline;
    if let Some((mut judge, task)) = take_both(judge, imaged) {
        scope.spawn(move |scope| {
            let error = judge.take(task).err();
            let mut pipeline = lock(shared);
            (pipeline.judge, pipeline.output_error) = (Some(judge), error);
            pipeline.tasks_under_way -= 1;
            advance(scope, shared, pipeline);
        });
    }
    // Imaging takes the longest, and the job that is spawned last runs first.
    if let Some((mut imaging, task)) = take_both(imaging, decoded) {
        scope.spawn(move |scope| {
            let task = image(task, &mut imaging);
            let mut pipeline = lock(shared);
            pipeline.imaging = Some(imaging);
            pipeline.imaged.push_back(task);
            advance(scope, shared, pipeline);
        });
    }
}

/// A stage and its next task, if it is free and has one.
fn take_both<S, T>(stage: &mut Option<S>, tasks: &mut VecDeque<T>) -> Option<(S, T)> {
    let stage = stage.take_if(|_| !tasks.is_empty())?;
    Some((stage, tasks.pop_front()?))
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
