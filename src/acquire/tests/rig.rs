//! A logger that scans a known scene, and a reading of the events that fits in one line.

use firmware_protocol::{Body, LINE_MARK, MAX_WIRE_BYTES, Packet};

use crate::acquire::coding::Coding;
use crate::acquire::scan::Scan;
use crate::acquire::{Assembler, Cue, Event, Notice, Settings};
use crate::config::{LoggerConfig, Raster};
use crate::raster::Frame;

pub const WIDTH: usize = 120;
pub const HEIGHT: usize = 100;

/// Each packet's bytes.
pub type Packets = Vec<Vec<u8>>;

pub fn settings() -> Settings {
    Settings {
        logger: LoggerConfig::default(),
        width: WIDTH,
        height: HEIGHT,
        raster: Raster::Unidirectional,
        fields: 1,
        first_layer: 1,
        last_layer: 100,
    }
}

/// Scene `id` has a level of its own, with a disc and a bar on it. Pixel `c` covers `c..c + 1`.
pub fn scene(id: u32, x: f64, y: f64) -> f64 {
    let inside = |distance: f64| (0.5 - distance / 4.0).clamp(0.0, 1.0);
    let disc = inside((x - 40.0).hypot(y - 45.0) - 25.0);
    let bar = inside((x - 95.0).abs() - 8.0);
    f64::from(id) * 200.0 + 300.0 * (disc + bar) + x
}

/// The scene that every received pixel shows, to within half a pixel's shift.
pub fn scene_in(frame: &Frame) -> Option<u32> {
    (0..18).find(|&id| {
        frame.received.iter().all(|(row, run)| {
            run.columns().all(|column| {
                let pixel = f64::from(frame.samples[(column as u32, row as u32)][0]);
                (pixel - scene(id, column as f64 + 0.5, row as f64 + 0.5)).abs() < 80.0
            })
        })
    })
}

/// A scan of 12-bit samples with no hole.
pub fn scan_of(samples: impl IntoIterator<Item = u16>) -> Scan {
    let coding = Coding {
        value_mask: 4095,
        full_scale: 4095,
        line_mark: 0,
    };
    let words = samples.into_iter().map(u16::to_le_bytes);
    let mut scan = Scan::new(Vec::new(), coding, true);
    scan.put(0, &Vec::from_iter(words));
    scan
}

#[derive(Clone)]
pub struct Beam {
    /// The samples in a line, with its flyback.
    pub line: f64,
    pub flyback: f64,
    pub has_marks: bool,
    pub raster: Raster,
}

impl Beam {
    pub fn with_line(line: f64) -> Self {
        Self {
            line,
            flyback: 0.0,
            has_marks: false,
            raster: Raster::Unidirectional,
        }
    }

    pub fn scan(&self, id: u32) -> Vec<u16> {
        let row_of = |index: f64| ((index + 0.5) / self.line).floor();
        let sample = |index: f64| {
            let row = row_of(index);
            let across = (index + 0.5 - row * self.line) / (self.line - self.flyback);
            let runs_back = self.raster == Raster::Serpentine && row % 2.0 == 1.0;
            let x = if runs_back { 1.0 - across } else { across } * WIDTH as f64;
            let value = if across > 1.0 {
                4095.0
            } else {
                scene(id, x, row + 0.5)
            };
            let is_marked = self.has_marks && row != row_of(index - 1.0);
            value.round() as u16 | if is_marked { LINE_MARK } else { 0 }
        };
        let count = (self.line * HEIGHT as f64).round() as u32;
        (0..count).map(|index| sample(index.into())).collect()
    }
}

pub struct Logger {
    pub beam: Beam,
    pub boot_id: u32,
    pub adc_bits: u8,
    pub sequence: u16,
    /// That of the last frame.
    pub counter: u32,
    pub packet_samples: usize,
}

impl Logger {
    /// A frame is hello, start, 121 packets of samples, and end.
    pub fn new() -> Self {
        Self::with_beam(Beam::with_line(120.37))
    }

    pub fn with_beam(beam: Beam) -> Self {
        Self {
            beam,
            boot_id: 7,
            adc_bits: 12,
            sequence: 0,
            counter: 0,
            packet_samples: 100,
        }
    }

    pub fn restart(&mut self) {
        (self.boot_id, self.sequence, self.counter) = (self.boot_id + 1, 0, 0);
    }

    pub fn packet(&mut self, body: Body) -> Vec<u8> {
        let sequence = self.sequence;
        self.sequence = sequence.wrapping_add(1);
        encode(sequence, body)
    }

    pub fn hello(&mut self) -> Vec<u8> {
        self.packet(Body::Hello {
            boot_id: self.boot_id,
            timer_hz: 42_000_000,
            timer_divisor: 354,
            adc_bits: self.adc_bits,
            name: "rig",
        })
    }

    pub fn frame(&mut self, scene: u32) -> Packets {
        self.frame_of(&self.beam.scan(scene))
    }

    pub fn frames(&mut self, scenes: impl IntoIterator<Item = u32>) -> Packets {
        scenes
            .into_iter()
            .flat_map(|scene| self.frame(scene))
            .collect()
    }

    pub fn frame_of(&mut self, samples: &[u16]) -> Packets {
        self.counter = self.counter.wrapping_add(1);
        let frame = self.counter;
        let mut packets = vec![self.hello(), self.packet(Body::FrameStart { frame })];
        let words: Vec<_> = samples.iter().map(|sample| sample.to_le_bytes()).collect();
        let first_indices = (0..).step_by(self.packet_samples);
        for (samples, first_index) in words.chunks(self.packet_samples).zip(first_indices) {
            packets.push(self.packet(Body::Samples {
                frame,
                first_index,
                samples,
            }));
        }
        packets.push(self.packet(end(frame, samples.len() as u32)));
        packets
    }
}

pub fn end(frame: u32, sample_count: u32) -> Body<'static> {
    Body::FrameEnd {
        frame,
        sample_count,
        dropped_samples: 0,
    }
}

pub fn encode(sequence: u16, body: Body) -> Vec<u8> {
    let mut buffer = [0; MAX_WIRE_BYTES];
    let length = Packet { sequence, body }.encode(&mut buffer).unwrap();
    buffer[..length].to_vec()
}

pub fn without(mut packets: Packets, lost: impl std::ops::RangeBounds<usize>) -> Packets {
    packets.drain(lost);
    packets
}

pub fn feed(assembler: &mut Assembler, mut bytes: &[u8]) -> Vec<Event> {
    std::iter::from_fn(|| assembler.feed(&mut bytes)).collect()
}

pub fn cue(assembler: &mut Assembler, cue: Cue) -> Vec<Event> {
    assembler.apply(cue);
    std::iter::from_fn(|| assembler.poll()).collect()
}

/// The events of a whole capture.
pub fn replay(settings: Settings, bytes: &[u8]) -> Vec<Event> {
    let mut assembler = Assembler::new(settings);
    [feed(&mut assembler, bytes), cue(&mut assembler, Cue::End)].concat()
}

/// `3=4` is layer 3 showing all of scene 4, `3=4@50` is half of it, `3=?` is a picture of no scene,
/// and `3-` is a lost layer.
pub fn tell(events: &[Event]) -> String {
    let tell = |event: &Event| match event {
        Event::Frame { layer, frame } => match (scene_in(frame), frame.coverage()) {
            (None, _) => format!("{layer}=?"),
            (Some(scene), 1.0) => format!("{layer}={scene}"),
            (Some(scene), share) => format!("{layer}={scene}@{}", (share * 100.0).floor()),
        },
        Event::Lost { layer, .. } => format!("{layer}-"),
        Event::Notice(notice) => name_of(notice).into(),
    };
    events.iter().map(tell).collect::<Vec<_>>().join(" ")
}

fn name_of(notice: &Notice) -> &'static str {
    match notice {
        Notice::JoinedLate { .. } => "joined-late",
        Notice::Restarted { .. } => "logger-restarted",
        Notice::DoubtfulCounter { .. } => "doubtful-counter",
        Notice::CounterAdopted { .. } => "counter-adopted",
        Notice::PastLastLayer { .. } => "past-last-layer",
        Notice::Uncounted { .. } => "uncounted",
        Notice::SurplusSamples { .. } => "surplus-samples",
        Notice::GateDipped => "gate-dipped",
        Notice::GatePulse => "gate-pulse",
        Notice::ByteLost => "byte-lost",
        Notice::PartialScan => "partial-scan",
        Notice::DoubtfulScan => "doubtful-scan",
        Notice::StreamGap => "stream-gap",
    }
}

pub fn story(parts: &[Packets]) -> String {
    story_with(settings(), parts)
}

pub fn story_with(settings: Settings, parts: &[Packets]) -> String {
    tell(&replay(settings, &parts.concat().concat()))
}
