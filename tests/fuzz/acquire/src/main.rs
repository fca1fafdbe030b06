//! Feeds the assembler garbage, valid packets of nonsense, and cues.
//!
//! It must not panic or hang, must give the same events however the bytes are cut and wherever it is
//! resumed, and must give each scan of each layer once, in order.
#![no_main]
#![allow(dead_code, unused_imports)]

#[path = "../../../../src/acquire/mod.rs"]
mod acquire;
mod config;
#[path = "../../../../src/raster"]
mod raster {
    mod boxes;
    mod detectors;
    mod frame;
    mod mask;
    mod prefetch;
    mod runs;

    pub use boxes::sum_of_first;
    pub use frame::{Frame, Gray16};
    pub use mask::Mask;
    pub use prefetch::prefetch;
    pub use runs::{Run, Runs};
}

use acquire::{Assembler, Cue, Event, Settings};
use arbitrary::Arbitrary;
use config::{Format, LoggerConfig, Raster, Trigger};
use firmware_protocol::{Body, LINE_MARK, MAX_WIRE_BYTES, Packet};

#[derive(Arbitrary, Debug)]
struct Input {
    habits: u8,
    size: [u8; 2],
    chunk_bytes: u8,
    steps: Vec<Step>,
}

/// Mostly small, so that the fuzzer soon finds values that agree.
#[derive(Arbitrary, Clone, Copy, Debug)]
enum Number {
    Tiny(bool),
    Small(u8),
    Any(u32),
}

#[derive(Arbitrary, Debug)]
enum Step {
    Garbage(Vec<u8>),
    Hello { is_other_boot: bool, adc_bits: u8 },
    Start,
    Samples { count: u8, mark_every: u8, seed: u8 },
    End(Option<Number>),
    NextFrame,
    SetFrame(Number),
    SetIndex(Number),
    SkipPackets(u16),
    TimeOut,
    LinkLost,
    Skip,
    Correct(Number),
}

libfuzzer_sys::fuzz_target!(|input: Input| {
    let events = run(&input, usize::MAX, false);
    assert!(events == run(&input, usize::from(input.chunk_bytes) + 1, true));
    let is_corrected = input
        .steps
        .iter()
        .any(|step| matches!(step, Step::Correct(_)));
    let layers = events.iter().filter_map(|event| match event {
        Event::Frame { layer, .. } | Event::Lost { layer, .. } => Some(*layer),
        Event::Notice(_) => None,
    });
    let fields = settings(&input).fields;
    assert!(
        is_corrected
            || layers
                .zip(0..)
                .all(|(layer, scan)| layer == 1 + scan / fields)
    );
});

fn settings(&Input { habits, size, .. }: &Input) -> Settings {
    let has = |bit: u8| habits >> bit & 1 == 1;
    let format = [
        Format::Packets,
        Format::Packets,
        Format::RawU16,
        Format::Text,
    ][usize::from(habits >> 6)];
    let [width, height] = size.map(|side| usize::from(side % 24) + 1);
    Settings {
        logger: LoggerConfig {
            format,
            trigger: [Trigger::Gate, Trigger::Signal][usize::from(has(4))],
            flyback_samples: if has(0) { 2.5 } else { 0.0 },
            samples_per_frame: has(1).then_some(100),
            idle_gap_s: (has(2) && !has(4) && format != Format::Packets).then_some(1.0),
            ..LoggerConfig::default()
        },
        width,
        height,
        raster: if has(3) {
            Raster::Serpentine
        } else {
            Raster::Unidirectional
        },
        fields: if has(5) { 3 } else { 1 },
        first_layer: 1,
        last_layer: 60,
    }
}

fn run(input: &Input, chunk_bytes: usize, resumes: bool) -> Vec<Event> {
    let mut assembler = Assembler::new(settings(input));
    let (mut logger, mut events) = (Logger::default(), Vec::new());
    for step in &input.steps {
        match *step {
            Step::TimeOut => assembler.apply(Cue::TimeOut),
            Step::LinkLost => assembler.apply(Cue::LinkLost),
            Step::Skip => assembler.apply(Cue::Skip),
            Step::Correct(layer) => assembler.apply(Cue::Correct {
                next_layer: layer.into(),
            }),
            _ => {}
        }
        let bytes = logger.send(step).unwrap_or_default();
        for mut chunk in bytes.chunks(chunk_bytes) {
            events.extend(std::iter::from_fn(|| assembler.feed(&mut chunk)));
        }
        events.extend(std::iter::from_fn(|| assembler.poll()));
        if resumes {
            assembler.preview(8);
            if let Some(state) = assembler.state() {
                assembler = Assembler::resume(settings(input), state);
            }
        }
    }
    assembler.apply(Cue::End);
    events.extend(std::iter::from_fn(|| assembler.poll()));
    events
}

impl From<Number> for u32 {
    fn from(number: Number) -> Self {
        match number {
            Number::Tiny(value) => value.into(),
            Number::Small(value) => value.into(),
            Number::Any(value) => value,
        }
    }
}

#[derive(Default)]
struct Logger {
    sequence: u16,
    frame: u32,
    index: u32,
}

impl Logger {
    fn send(&mut self, step: &Step) -> Option<Vec<u8>> {
        let Self { frame, index, .. } = *self;
        match *step {
            Step::Garbage(ref bytes) => return Some(bytes.clone()),
            Step::Hello {
                is_other_boot,
                adc_bits,
            } => {
                let boot_id = is_other_boot.into();
                return self.encode(Body::Hello {
                    boot_id,
                    timer_hz: 1,
                    timer_divisor: boot_id,
                    adc_bits,
                    name: "",
                });
            }
            Step::Start => return self.encode(Body::FrameStart { frame }),
            Step::Samples {
                count,
                mark_every,
                seed,
            } => {
                self.index = index.wrapping_add(count.into());
                let word = |at: u32| {
                    let is_marked = at.checked_rem(mark_every.into()) == Some(0);
                    let value = at.wrapping_mul(u32::from(seed) * 97) as u16 & 0x0fff;
                    (value | if is_marked { LINE_MARK } else { 0 }).to_le_bytes()
                };
                let words: Vec<_> = (index..self.index).map(word).collect();
                // One seed in eight sends sets, whose channels may change within a frame.
                if seed % 8 == 7 {
                    let channels = 1 + seed / 8 % 4;
                    return self.encode(Body::SampleSets {
                        frame,
                        first_index: index,
                        channels,
                        delay: 85,
                        samples: &words.repeat(channels.into()),
                    });
                }
                return self.encode(Body::Samples {
                    frame,
                    first_index: index,
                    samples: &words,
                });
            }
            Step::End(count) => {
                let sample_count = count.map_or(index, u32::from);
                return self.encode(Body::FrameEnd {
                    frame,
                    sample_count,
                    dropped_samples: 0,
                });
            }
            Step::NextFrame => (self.frame, self.index) = (frame.wrapping_add(1), 0),
            Step::SetFrame(frame) => self.frame = frame.into(),
            Step::SetIndex(index) => self.index = index.into(),
            Step::SkipPackets(count) => self.sequence = self.sequence.wrapping_add(count),
            Step::TimeOut | Step::LinkLost | Step::Skip | Step::Correct(_) => {}
        }
        None
    }

    fn encode(&mut self, body: Body) -> Option<Vec<u8>> {
        self.sequence = self.sequence.wrapping_add(1);
        let (sequence, mut wire) = (self.sequence, [0; MAX_WIRE_BYTES]);
        let length = Packet { sequence, body }.encode(&mut wire).ok()?;
        Some(wire[..length].to_vec())
    }
}
