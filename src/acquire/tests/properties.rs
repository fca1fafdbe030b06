//! What holds for every damaged stream.

use fastrand::Rng;
use firmware_protocol::{Body, Decoder};

use super::machine::written;
use super::rig::*;
use crate::acquire::{Assembler, Cue, Event, Settings, State};
use crate::config::{Format, Raster, Trigger};

const FRAMES: u32 = 6;

/// A build in which layer n shows scene n, from a logger with random habits.
fn build(rng: &mut Rng) -> (Settings, Vec<u8>, usize) {
    let raster = [Raster::Unidirectional, Raster::Serpentine][rng.usize(..2)];
    let samples = [12_000, rng.usize(11_950..12_050), rng.usize(9000..30_000)][rng.usize(..3)];
    let beam = Beam::with_line(samples as f64 / HEIGHT as f64);
    let mut logger = Logger::with_beam(Beam {
        raster,
        has_marks: rng.bool(),
        ..beam
    });
    logger.packet_samples = [30, 240, 2040][rng.usize(..3)];
    logger.sequence = rng.u16(..);
    let bytes = [vec![logger.hello()], logger.frames(1..=FRAMES)]
        .concat()
        .concat();
    (
        Settings {
            raster,
            ..settings()
        },
        bytes,
        samples,
    )
}

/// Deletes, overwrites and inserts bytes, a few or whole frames' worth. The first hello is spared:
/// without it, nothing could tell that a lost first scan was part of the build.
fn damage(bytes: &mut Vec<u8>, rng: &mut Rng) {
    let frame_bytes = bytes.len() / FRAMES as usize;
    for _ in 0..rng.usize(1..12) {
        let start = rng.usize(30..=bytes.len());
        // Starts, ends and hellos are short, so aim some of the damage at them.
        let start = match rng.bool() {
            true => {
                (start / frame_bytes * frame_bytes + rng.usize(..120)).clamp(90, bytes.len() + 60)
                    - 60
            }
            false => start,
        };
        let most = [2, 100, 2000, frame_bytes * 3 / 2][rng.usize(..4)];
        let length = rng.usize(1..=most);
        let end = bytes.len().min(start + length);
        match rng.u8(..4) {
            0 | 1 => _ = bytes.drain(start..end),
            2 => bytes[start..end].fill_with(|| rng.u8(..)),
            _ => _ = bytes.splice(start..start, (0..length).map(|_| rng.u8(..))),
        }
    }
}

/// The samples of each frame that are in intact packets.
fn samples_intact(mut bytes: &[u8]) -> [usize; FRAMES as usize + 1] {
    let (mut decoder, mut counts) = (Decoder::new(), [0; _]);
    while let Some(packet) = decoder.decode(&mut bytes) {
        if let Ok(Body::Samples { frame, samples, .. }) = packet.map(|packet| packet.body) {
            counts[frame as usize] += samples.len();
        }
    }
    counts
}

fn layers_of(events: &[Event]) -> impl Iterator<Item = u32> {
    events.iter().filter_map(|event| match event {
        Event::Frame { layer, .. } | Event::Lost { layer, .. } => Some(*layer),
        Event::Notice(_) => None,
    })
}

/// A go needs a coverage of at least the limit. So it is enough that coverage is never overstated,
/// and that each pixel called received shows the right place in the right layer.
#[test]
fn no_damage_overstates_coverage_or_shifts_a_layer() {
    let cases = std::env::var("PROPTEST_CASES").map_or(300, |cases| cases.parse().unwrap());
    let mut pictures = 0;
    for seed in 0..cases {
        let mut rng = Rng::with_seed(seed);
        let (settings, mut bytes, samples) = build(&mut rng);
        damage(&mut bytes, &mut rng);
        let intact = samples_intact(&bytes);
        let mut layers = Vec::new();
        for event in replay(settings, &bytes) {
            match event {
                Event::Frame { layer, frame } => {
                    let truth = intact[layer as usize] as f64 / samples as f64;
                    assert_eq!(scene_in(&frame), Some(layer), "seed {seed}");
                    let excess = frame.coverage() - truth;
                    assert!((-0.01..0.001).contains(&excess), "seed {seed}: {excess}");
                    pictures += 1;
                    layers.push(layer);
                }
                Event::Lost { layer, .. } => layers.push(layer),
                Event::Notice(notice) => panic!("seed {seed}: {notice}"),
            }
        }
        assert!(
            layers.iter().copied().eq(1..=layers.len() as u32),
            "seed {seed}"
        );
    }
    assert!(pictures > cases * 3);
}

#[test]
fn neither_chunking_nor_resuming_changes_the_events() {
    let mut resumes = 0;
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        let (settings, mut bytes, _) = build(&mut rng);
        damage(&mut bytes, &mut rng);
        let (mut assembler, mut events) = (Assembler::new(settings.clone()), Vec::new());
        for mut chunk in bytes.chunks([1, 7, 500, 70_000][rng.usize(..4)]) {
            while let Some(event) = assembler.feed(&mut chunk) {
                events.push(event);
                if let Some(state) = assembler.state() {
                    let stored = serde_json::to_string(&state).unwrap();
                    let state: State = serde_json::from_str(&stored).unwrap();
                    assembler = Assembler::resume(settings.clone(), state);
                    resumes += 1;
                }
            }
        }
        events.extend(cue(&mut assembler, Cue::End));
        assert!(events == replay(settings, &bytes), "seed {seed}");
    }
    assert!(resumes > 100);
}

#[test]
fn valid_packets_of_nonsense_give_each_layer_once_and_few_of_them() {
    for seed in 0..200 {
        let mut rng = Rng::with_seed(seed);
        let mut bytes = Vec::new();
        let mut frame = 1;
        for _ in 0..100 {
            let mut number = || rng.u32(..) >> [0, 18, 20, 28, 30][rng.usize(..5)];
            let (any, index) = (number(), number());
            frame = if rng.u8(..8) == 0 { any } else { frame };
            let words: Vec<_> = (0..rng.usize(..900))
                .map(|_| rng.u16(..).to_le_bytes())
                .collect();
            bytes.extend(match rng.u8(..10) {
                0 => Logger {
                    boot_id: any % 2,
                    ..Logger::new()
                }
                .hello(),
                1 => encode(rng.u16(..), Body::FrameStart { frame }),
                2 => encode(rng.u16(..), end(frame, index)),
                _ => encode(
                    rng.u16(..),
                    Body::Samples {
                        frame,
                        first_index: index,
                        samples: &words,
                    },
                ),
            });
        }
        let layers: Vec<u32> = layers_of(&replay(settings(), &bytes)).collect();
        assert!(
            layers.len() < 400 && layers.iter().copied().eq(1..=layers.len() as u32),
            "seed {seed}"
        );
    }
}

#[test]
fn any_signal_in_any_mode_gives_each_scan_once() {
    for seed in 0..400 {
        let mut rng = Rng::with_seed(seed);
        let mut settings = Settings {
            width: rng.usize(1..24),
            height: rng.usize(1..24),
            raster: [Raster::Unidirectional, Raster::Serpentine][rng.usize(..2)],
            fields: rng.u32(1..4),
            ..settings()
        };
        let format = [Format::Packets, Format::RawU16, Format::Text][rng.usize(..3)];
        settings.logger.format = format;
        settings.logger.trigger = [Trigger::Gate, Trigger::Signal][rng.usize(..2)];
        settings.logger.flyback_samples = [0.0, 2.5, 40.0][rng.usize(..3)];
        let (scan, fields) = (settings.width * settings.height, settings.fields);
        let (mut assembler, mut events) = (Assembler::new(settings), Vec::new());
        for cue_after in [Cue::LinkLost, Cue::Skip, Cue::TimeOut, Cue::End] {
            let mut samples = Vec::new();
            for _ in 0..5 {
                let (level, noise) = (rng.u16(..2000), [1, 9, 2000][rng.usize(..3)]);
                samples.extend((0..rng.usize(..=2 * scan)).map(|_| level + rng.u16(..noise)));
            }
            let mut pieces = written(&samples, format, rng.usize(1..=2 * scan));
            pieces.retain(|_| rng.u8(..12) > 0);
            let mut bytes = pieces.concat();
            bytes.retain(|_| rng.u16(..900) > 0);
            events.extend(feed(&mut assembler, &bytes));
            assembler.preview(8);
            events.extend(cue(&mut assembler, cue_after));
        }
        let is_due = |(layer, scan): (u32, u32)| layer == 1 + scan / fields;
        assert!(layers_of(&events).zip(0..).all(is_due), "seed {seed}");
    }
}
