//! Packets that are lost, repeated, out of order or absurd, within a frame.

use firmware_protocol::Body;

use super::rig::*;
use crate::acquire::{Assembler, Counters, Cue, Event};

/// Three frames, with `harm` done to the one at `index`.
fn harmed(index: usize, harm: impl FnOnce(&mut Packets)) -> String {
    let mut logger = Logger::new();
    let mut frames = [1, 2, 3].map(|scene| logger.frame(scene));
    harm(&mut frames[index]);
    story(&frames)
}

fn losing(index: usize, lost: impl std::ops::RangeBounds<usize>) -> String {
    harmed(index, |packets| _ = packets.drain(lost))
}

fn with_stray(at: usize, body: Body) -> String {
    harmed(1, |packets| packets.insert(at, encode(40_000, body)))
}

fn stray_samples(frame: u32, first_index: u32) -> Body<'static> {
    Body::Samples {
        frame,
        first_index,
        samples: &[[0xff, 0x0f]; 50],
    }
}

#[test]
fn a_lost_hello_start_or_end_costs_nothing_in_any_frame() {
    for index in 0..3 {
        for lost in [0..1, 0..2, 1..2, 123..124] {
            assert_eq!(losing(index, lost), "1=1 2=2 3=3");
        }
    }
}

#[test]
fn lost_samples_leave_a_hole_and_shift_nothing() {
    assert_eq!(losing(1, 30..31), "1=1 2=2@99 3=3");
    assert_eq!(losing(0, 30..90), "1=1@50 2=2 3=3");
    assert_eq!(losing(1, 2..122), "1=1 2- 3=3");
    assert_eq!(losing(1, ..), "1=1 2- 3=3");
}

#[test]
fn a_capture_may_begin_or_end_in_mid_frame() {
    assert_eq!(losing(0, ..62), "1=1@50 2=2 3=3");
    assert_eq!(losing(0, ..123), "1- 2=2 3=3");
    assert_eq!(losing(2, 62..), "1=1 2=2 3=3@49");
    assert_eq!(losing(2, 2..), "1=1 2=2 3-");
}

#[test]
fn a_first_frame_without_its_tail_takes_its_lines_from_the_second() {
    assert_eq!(losing(0, 121..), "1=1@98 2=2 3=3");
    assert_eq!(story(&[without(Logger::new().frame(1), 121..)]), "1-");
    assert_eq!(story(&[without(Logger::new().frame(1), 123..)]), "1=1");
}

#[test]
fn a_first_frame_cut_at_the_nominal_count_is_not_taken_for_whole() {
    let mut logger = Logger::new();
    let frames = [
        without(logger.frame(1), 122..),
        without(logger.frame(2), ..110),
    ];
    assert_eq!(story(&frames), "1=1@99 2=2@10");
}

#[test]
fn the_sequence_shows_that_only_the_end_was_lost() {
    let mut logger = Logger::with_beam(Beam::with_line(121.0));
    let first = without(logger.frame(1), 123..);
    assert_eq!(story(&[first, vec![logger.hello()]]), "1=1");
}

#[test]
fn repeated_and_reordered_packets_do_no_harm() {
    for at in [0, 1, 2, 60, 122, 123] {
        let repeat = |packets: &mut Packets| packets.insert(at, packets[at].clone());
        assert_eq!(harmed(1, repeat), "1=1 2=2 3=3", "{at}");
    }
    for at in [0, 1, 2, 60, 121] {
        assert_eq!(
            harmed(1, |packets| packets.swap(at, at + 1)),
            "1=1 2=2 3=3",
            "{at}"
        );
    }
    assert_eq!(
        harmed(1, |packets| packets.swap(122, 123)),
        "1=1 2=2@99 3=3"
    );
    assert_eq!(
        harmed(1, |packets| packets.extend(packets.clone())),
        "1=1 2=2 3=3"
    );
}

#[test]
fn a_stray_packet_with_a_valid_crc_costs_no_layer() {
    for at in [0, 1, 2, 3, 60, 123, 124] {
        for stray in [
            Body::FrameStart { frame: u32::MAX },
            Body::FrameStart { frame: 3 },
            Body::FrameStart { frame: 50 },
            stray_samples(0, 0),
            stray_samples(9, 0),
            stray_samples(2, u32::MAX),
            stray_samples(2, 100_000),
            end(2, u32::MAX),
            end(1_000_000, 12_037),
        ] {
            assert_eq!(with_stray(at, stray), "1=1 2=2 3=3", "{stray:?} at {at}");
        }
    }
    assert_eq!(with_stray(60, end(2, 10)), "1=1 2=2 3=3");
}

#[test]
fn a_stray_frame_of_a_few_packets_costs_no_layer() {
    for frame in [0, 9, 1_000_000, u32::MAX] {
        let stray = [
            Body::FrameStart { frame },
            stray_samples(frame, 0),
            end(frame, 50),
        ];
        for at in [0, 60, 124, 200, 372] {
            let mut packets = Logger::new().frames(1..=3);
            packets.splice(at..at, stray.map(|body| encode(40_000, body)));
            assert_eq!(story(&[packets]), "1=1 2=2 3=3", "{frame} at {at}");
        }
    }
}

#[test]
fn samples_that_arrive_in_two_versions_are_not_received() {
    for at in [10, 100] {
        assert_eq!(with_stray(at, stray_samples(2, 5025)), "1=1 2=2@99 3=3");
    }
}

#[test]
fn an_end_with_a_wrong_count_does_not_shear_the_picture() {
    for count in [0, 6000, 12_300, 24_074, 150_000, u32::MAX] {
        let miscount = |packets: &mut Packets| packets[123] = encode(247, end(2, count));
        assert_eq!(harmed(1, miscount), "1=1 2=2 3=3", "{count}");
    }
}

#[test]
fn the_rest_of_a_frame_that_timed_out_is_no_new_layer() {
    let (mut logger, mut assembler) = (Logger::new(), Assembler::new(settings()));
    let packets = logger.frames(1..=3);
    assert_eq!(tell(&feed(&mut assembler, &packets[..186].concat())), "1=1");
    assert_eq!(tell(&cue(&mut assembler, Cue::TimeOut)), "2=2@49");
    assert_eq!(tell(&feed(&mut assembler, &packets[186..248].concat())), "");
    assert_eq!(tell(&cue(&mut assembler, Cue::TimeOut)), "");
    assert_eq!(tell(&feed(&mut assembler, &packets[248..].concat())), "3=3");
    assert_eq!(assembler.counters().timeouts, 1);
}

#[test]
fn an_idle_logger_closes_a_frame_whose_end_was_lost() {
    let (mut logger, mut assembler) = (Logger::new(), Assembler::new(settings()));
    let packets = [without(logger.frame(1), 123..), vec![logger.hello()]].concat();
    assert_eq!(tell(&feed(&mut assembler, &packets.concat())), "");
    assert_eq!(tell(&feed(&mut assembler, &logger.hello())), "1=1");
}

#[test]
fn the_hello_gives_the_full_scale_unless_it_is_absurd() {
    for (adc_bits, full_scale) in [(8, 255), (10, 1023), (12, 4095), (0, 4095), (200, 4095)] {
        let packets = Logger {
            adc_bits,
            ..Logger::new()
        }
        .frame(3);
        let [Event::Frame { frame, .. }] = &replay(settings(), &packets.concat())[..] else {
            panic!("no frame");
        };
        assert_eq!(frame.full_scale, full_scale);
        assert!(frame.samples.iter().all(|&sample| sample <= full_scale));
    }
}

#[test]
fn every_loss_is_accounted_for() {
    let mut packets = Logger::new().frames(1..=3);
    let dropped = Body::FrameEnd {
        frame: 3,
        sample_count: 12_037,
        dropped_samples: 200,
    };
    packets[371] = encode(371, dropped);
    packets[300] = encode(300, stray_samples(3, u32::MAX));
    packets.drain(124..248);
    *packets[20].iter_mut().nth_back(1).unwrap() ^= 1;
    packets.insert(10, packets[9].clone());
    let (bytes, mut assembler) = (packets.concat(), Assembler::new(settings()));
    assert_eq!(tell(&feed(&mut assembler, &bytes)), "1=1@99 2- 3=3@99");
    let expected = Counters {
        bytes: bytes.len() as u64,
        packets: 248,
        samples: 2 * 12_037 - 50,
        frames: 2,
        frames_lost: 1,
        packets_lost: 125,
        packets_repeated: 1,
        packets_absurd: 1,
        samples_dropped: 200,
        crc_errors: 1,
        ..Counters::default()
    };
    assert_eq!(assembler.counters(), expected);
}
