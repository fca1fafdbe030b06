//! A logger with several detectors.

use firmware_protocol::{Body, LINE_MARK};

use super::rig::{self, Beam, HEIGHT, Logger, Packets, WIDTH, replay, settings, tell, without};
use crate::acquire::{Event, Settings};
use crate::config::Raster;
use crate::raster::Frame;

const LINE: f64 = 120.37;
const GAINS: [f64; 4] = [0.8, 1.2, 0.9, 1.1];

/// Four channels, each sampled a quarter of a sample after the last.
fn frame(logger: &mut Logger, scene: u32, indices: std::ops::Range<usize>) -> Packets {
    let (beam, mut words) = (logger.beam.clone(), Vec::new());
    for (index, single) in beam.scan(scene).into_iter().enumerate() {
        let row = ((index as f64 + 0.5) / LINE).floor();
        words.extend(GAINS.iter().zip(0..).map(|(gain, channel)| {
            let across = (index as f64 + 0.5 + f64::from(channel) / 4.0) / LINE - row;
            let runs_back = beam.raster == Raster::Serpentine && row % 2.0 == 1.0;
            let x = if runs_back { 1.0 - across } else { across } * WIDTH as f64;
            let mark = if channel == 0 { single & LINE_MARK } else { 0 };
            ((gain * rig::scene(scene, x, row + 0.5)).round() as u16 | mark).to_le_bytes()
        }));
    }
    let words = &words[4 * indices.start..words.len().min(indices.end.saturating_mul(4))];
    logger.counter += 1;
    let frame = logger.counter;
    let mut packets = vec![logger.hello(), logger.packet(Body::FrameStart { frame })];
    for (samples, first_index) in words.chunks(4 * 60).zip((0..).step_by(60)) {
        packets.push(logger.packet(Body::SampleSets {
            frame,
            first_index,
            channels: 4,
            delay: 64,
            samples,
        }));
    }
    packets.push(logger.packet(rig::end(frame, words.len() as u32 / 4)));
    packets
}

/// The mean error of each detector's image, where its samples arrived.
fn errors(frame: &Frame, scene: u32) -> Vec<f64> {
    let error = |(image, gain): (_, f64)| {
        let image: &crate::raster::Gray16 = image;
        let pixels =
            (frame.received.iter()).flat_map(|(y, run)| run.columns().map(move |x| (x, y)));
        let errors = pixels.map(|(x, y)| {
            let truth = rig::scene(scene, x as f64 + 0.5, y as f64 + 0.5);
            (f64::from(image[(x as u32, y as u32)][0]) / gain - truth).abs()
        });
        errors.sum::<f64>() / (WIDTH * HEIGHT) as f64
    };
    frame
        .detectors
        .iter()
        .flatten()
        .zip(GAINS)
        .map(error)
        .collect()
}

#[track_caller]
fn assert_aligned(event: Option<&Event>, scene: u32) {
    let Some(Event::Frame { frame, .. }) = event else {
        panic!("no frame");
    };
    // Left as it was sampled, the last channel would be out by over 5.
    let errors = errors(frame, scene);
    assert!(
        errors.len() == 4 && errors.iter().all(|&it| it < 2.0),
        "{errors:?}"
    );
}

#[test]
fn each_channel_is_put_back_by_its_delay_and_all_have_the_same_hole() {
    for (raster, has_marks) in [(Raster::Unidirectional, true), (Raster::Serpentine, false)] {
        let mut logger = Logger::with_beam(Beam {
            raster,
            has_marks,
            ..Beam::with_line(LINE)
        });
        let whole = frame(&mut logger, 3, 0..usize::MAX);
        let holed = without(frame(&mut logger, 4, 0..usize::MAX), 50..70);
        let settings = Settings {
            raster,
            ..settings()
        };
        let events = replay(settings, &[whole, holed].concat().concat());
        assert_eq!(tell(&events), "1=3 2=4@90");
        assert_aligned(events.first(), 3);
        assert_aligned(events.last(), 4);
    }
}

#[test]
fn a_scan_that_the_gate_cut_in_two_keeps_its_channels_and_the_next_may_have_one() {
    let mut logger = Logger::new();
    let packets = [
        logger.frame(2),
        frame(&mut logger, 3, 0..5000),
        frame(&mut logger, 3, 5000..usize::MAX),
        logger.frame(4),
    ];
    let events = replay(settings(), &packets.concat().concat());
    assert_eq!(tell(&events), "1=2 gate-dipped 2=3 3=4");
    assert_aligned(events.get(2), 3);
    assert!(matches!(&events[3], Event::Frame { frame, .. } if frame.detectors.is_empty()));
}
