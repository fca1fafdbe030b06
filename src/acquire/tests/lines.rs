//! Samples to pixels: fractional lines, marks, rasters, flyback, and scans of the wrong length.

use firmware_protocol::LINE_MARK;

use super::rig::*;
use crate::acquire::{Assembler, Event, Settings};
use crate::config::Raster;

fn marked() -> Beam {
    Beam {
        has_marks: true,
        raster: Raster::Serpentine,
        ..Beam::with_line(120.37)
    }
}

/// A serpentine scan with marks, in which a line that is miscounted comes out mirrored.
fn marked_story(edit: impl FnOnce(&mut Vec<u16>), lost: std::ops::Range<usize>) -> String {
    let mut samples = marked().scan(1);
    edit(&mut samples);
    let packets = without(Logger::new().frame_of(&samples), lost);
    story_with(
        Settings {
            raster: Raster::Serpentine,
            ..settings()
        },
        &[packets],
    )
}

#[test]
fn with_one_sample_to_a_pixel_the_pixels_are_the_samples() {
    let mut rng = fastrand::Rng::with_seed(1);
    let samples: Vec<u16> = (0..WIDTH * HEIGHT).map(|_| rng.u16(..4096)).collect();
    for mark in [0, LINE_MARK] {
        let mut sent = samples.clone();
        sent.iter_mut()
            .step_by(WIDTH)
            .for_each(|sample| *sample |= mark);
        let packets = without(Logger::new().frame_of(&sent), 5..6);
        let [Event::Frame { frame, .. }] = &replay(settings(), &packets.concat())[..] else {
            panic!("no frame");
        };
        let mut expected = samples.clone();
        expected[300..400].fill(0);
        assert_eq!(*frame.samples, expected);
        let is_missing = frame
            .received
            .to_bytes(|()| 1)
            .into_iter()
            .map(|byte| byte == 0);
        assert!(is_missing.eq((0..samples.len()).map(|index| (300..400).contains(&index))));
    }
}

#[test]
fn lines_of_any_length_are_resampled_in_either_raster() {
    for line in [70.25, 113.3, 119.84, 120.16, 150.5, 240.0, 1003.7] {
        for raster in [Raster::Unidirectional, Raster::Serpentine] {
            for has_marks in [false, true] {
                let beam = Beam {
                    raster,
                    has_marks,
                    ..Beam::with_line(line)
                };
                let packets = Logger::with_beam(beam).frames(1..=2);
                let story = story_with(
                    Settings {
                        raster,
                        ..settings()
                    },
                    &[packets],
                );
                assert_eq!(story, "1=1 2=2", "{line} {raster:?} {has_marks}");
            }
        }
    }
}

#[test]
fn flyback_samples_are_left_out() {
    for has_marks in [false, true] {
        let beam = Beam {
            flyback: 20.0,
            has_marks,
            ..Beam::with_line(140.0)
        };
        let packets = [Logger::with_beam(beam).frame(1)];
        let mut settings = settings();
        assert_eq!(story_with(settings.clone(), &packets), "1=?");
        settings.logger.flyback_samples = 20.0;
        assert_eq!(story_with(settings.clone(), &packets), "1=1");
        settings.logger.flyback_samples = 150.0;
        assert_eq!(story_with(settings, &packets), "1-");
    }
}

#[test]
fn marks_lost_in_holes_are_counted_in() {
    assert_eq!(marked_story(|_| {}, 30..33), "1=1@97");
    assert_eq!(marked_story(|_| {}, 30..90), "1=1@50");
    assert_eq!(marked_story(|_| {}, 10..121), "1=1@7");
    assert_eq!(marked_story(|_| {}, 0..5), "1=1@97");
    assert_eq!(marked_story(|_| {}, 62..124), "1=1@49");
}

#[test]
fn missing_spurious_and_long_marks_are_seen_through() {
    let unmark = |samples: &mut [u16]| samples.iter_mut().for_each(|sample| *sample &= !LINE_MARK);
    assert_eq!(
        marked_story(|samples| unmark(&mut samples[..100]), 0..0),
        "1=1"
    );
    assert_eq!(
        marked_story(|samples| unmark(&mut samples[3000..3400]), 0..0),
        "1=1"
    );
    for seed in 0..50 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let spoil = |samples: &mut Vec<u16>| {
            for _ in 0..10 {
                // One just before a true mark is a long mark, and rightly moves the line.
                let at = rng.usize(..12_000);
                samples[at] |= !samples[at + 1] & LINE_MARK;
            }
        };
        assert_eq!(marked_story(spoil, 0..0), "1=1", "{seed}");
    }
    let lengthen = |samples: &mut Vec<u16>| {
        (1..samples.len())
            .rev()
            .for_each(|at| samples[at] |= samples[at - 1] & LINE_MARK);
    };
    assert_eq!(marked_story(lengthen, 0..0), "1=1");
}

#[test]
fn a_few_marks_or_a_stuck_one_are_no_line_sync() {
    for step in [1, 1500, 5000] {
        let mut samples = Logger::new().beam.scan(1);
        samples
            .iter_mut()
            .step_by(step)
            .for_each(|sample| *sample |= LINE_MARK);
        assert_eq!(story(&[Logger::new().frame_of(&samples)]), "1=1", "{step}");
    }
}

#[test]
fn marks_find_the_lines_behind_a_gate_that_opens_early_and_closes_late() {
    for lead_in in [37, 300] {
        let pad = |samples: &mut Vec<u16>| {
            *samples = [&vec![0; lead_in], &samples[..], &[0; 500]].concat()
        };
        assert_eq!(marked_story(pad, 0..0), "1=1");
    }
}

#[test]
fn marks_follow_lines_of_uneven_length() {
    let mut rng = fastrand::Rng::with_seed(1);
    let samples = (0..HEIGHT).flat_map(|row| {
        let length = rng.usize(105..135);
        (0..length).map(move |at| {
            let x = (at as f64 + 0.5) * WIDTH as f64 / length as f64;
            scene(1, x, row as f64 + 0.5) as u16 | if at == 0 { LINE_MARK } else { 0 }
        })
    });
    assert_eq!(
        story(&[Logger::new().frame_of(&samples.collect::<Vec<_>>())]),
        "1=1"
    );
}

#[test]
fn more_marked_lines_than_rows_make_no_picture() {
    assert_eq!(
        marked_story(|samples| samples.extend_from_within(..2000), 0..0),
        "1-"
    );
}

#[test]
fn an_aborted_scan_is_never_stretched_over_the_bed() {
    for percent in [3, 25, 50, 90, 97, 98] {
        for aborted in [0, 1] {
            let mut logger = Logger::new();
            let mut scans = [1, 2, 3].map(|scene| logger.beam.scan(scene));
            scans[aborted].truncate(12_037 * percent / 100 + 5);
            let mut expected = ["1=1", "2=2", "3=3"].map(String::from);
            expected[aborted] += &format!("@{percent}");
            assert_eq!(
                story(&scans.map(|scan| logger.frame_of(&scan))),
                expected.join(" ")
            );
        }
    }
}

#[test]
fn a_slanting_wall_is_not_mistaken_for_shear() {
    // With lines of exactly the width, this wall would stand upright.
    let wall = |index: usize| {
        if (50..56).contains(&(index % WIDTH)) {
            900
        } else {
            100
        }
    };
    let samples: Vec<u16> = (0..11_910).map(wall).collect();
    let events = replay(settings(), &Logger::new().frame_of(&samples).concat());
    assert!(
        matches!(&events[..], [Event::Frame { frame, .. }] if frame.samples[(98, 50)][0] == 900)
    );
}

#[test]
fn an_aborted_scan_of_bare_powder_is_not_stretched_either() {
    let mut logger = Logger::new();
    let packets = [logger.frame(1), logger.frame_of(&[900; 9000])];
    let [_, Event::Frame { frame, .. }] = &replay(settings(), &packets.concat().concat())[..]
    else {
        panic!("no frame");
    };
    assert!(frame.coverage() < 0.75);
}

#[test]
fn a_gate_that_stuck_makes_no_picture_and_a_new_sample_rate_does() {
    let mut logger = Logger::new();
    let mut packets = vec![
        logger.frame(1),
        logger.frame_of(&logger.beam.scan(2).repeat(2)),
    ];
    for (line, scene) in [(120.37, 3), (119.8, 4), (90.3, 5), (200.1, 6)] {
        logger.beam.line = line;
        packets.push(logger.frame(scene));
    }
    assert_eq!(story(&packets), "1=1 2- 3=3 4=4 5=5 6=6");
}

#[test]
fn the_scan_in_progress_can_be_seen() {
    let mut assembler = Assembler::new(settings());
    let packets = Logger::new().frames(1..=2);
    feed(&mut assembler, &packets[..124].concat());
    assert!(assembler.scan().is_none() && assembler.preview(60).is_none());
    feed(&mut assembler, &packets[124..186].concat());
    let scan = assembler.scan().unwrap();
    assert_eq!((scan.layer, (scan.progress * 100.0).round()), (2, 50.0));
    assert_eq!(scene_in(&assembler.preview(WIDTH).unwrap()), Some(2));
    let small = assembler.preview(50).unwrap();
    assert_eq!(small.samples.dimensions(), (40, 34));
    assert!((small.coverage() - 0.5).abs() < 0.02);
}
