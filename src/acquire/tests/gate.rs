//! Gates that open early, close late, dip and bounce.

use super::machine::Machine;
use super::rig::*;
use crate::acquire::{Assembler, Cue};
use crate::config::{Format, Trigger};

fn gated(machine: &Machine, frames: &[Vec<u16>], harm: impl FnOnce(&mut [Packets])) -> String {
    let mut logger = Logger::new();
    let mut frames: Vec<_> = frames.iter().map(|frame| logger.frame_of(frame)).collect();
    harm(&mut frames);
    story_with(machine.settings(Format::Packets, Trigger::Gate), &frames)
}

/// Three scans, each with what `slack` makes before and after it.
fn loose(machine: &mut Machine, slack: impl Fn(&mut Machine) -> [Vec<u16>; 2]) -> [Vec<u16>; 3] {
    [1, 2, 3].map(|scene| {
        let [before, after] = slack(machine);
        [before, machine.scan(scene), after].concat()
    })
}

#[test]
fn a_loose_gate_does_no_harm_whatever_it_lets_in() {
    type Slack = fn(&mut Machine) -> [Vec<u16>; 2];
    let cases: [Slack; 6] = [
        |machine| [vec![], machine.beam_off([0.1, 0.3])],
        |machine| [machine.beam_off([0.1, 3.0]), vec![]],
        |machine| [(); 2].map(|()| machine.beam_off([0.1, 3.0])),
        |machine| [(); 2].map(|()| machine.beam_off([2.0, 2.0])),
        |machine| [(); 2].map(|()| machine.steady([0.5, 4.0], 2900.0, 450.0)),
        |machine| {
            let melt = machine.steady([5.0, 30.0], 2900.0, 450.0);
            [
                [melt, machine.beam_off([3.0, 9.0])].concat(),
                machine.beam_off([10.0, 40.0]),
            ]
        },
    ];
    for (case, slack) in cases.iter().enumerate() {
        for seed in 0..6 {
            let mut machine = Machine::new(seed);
            let frames = loose(&mut machine, slack);
            assert_eq!(
                gated(&machine, &frames, |_| {}),
                "1=1 2=2 3=3",
                "case {case}, seed {seed}"
            );
        }
    }
}

#[test]
fn a_flyback_that_looks_like_the_slack_stays_in_its_line() {
    for slack_lines in [0.0, 0.3, 2.4] {
        let mut machine = Machine::new(0);
        (machine.beam.line, machine.beam.flyback) = (140.0, 20.0);
        let slack =
            |machine: &mut Machine| [(); 2].map(|()| machine.steady([slack_lines; 2], 4095.0, 8.0));
        let frames = loose(&mut machine, slack);
        assert_eq!(
            gated(&machine, &frames, |_| {}),
            "1=1 2=2 3=3",
            "{slack_lines}"
        );
    }
}

#[test]
fn an_edge_that_was_lost_follows_from_the_other() {
    let mut machine = Machine::new(0);
    let frames = loose(&mut machine, |machine| {
        [(); 2].map(|()| machine.beam_off([1.5, 1.6]))
    });
    for index in [0, 1] {
        for (lost, story) in [
            (3..4, "@99"),
            (0..6, "@98"),
            (123..124, "@99"),
            (122..127, "@98"),
        ] {
            let mut expected = ["1=1", "2=2", "3=3"].map(String::from);
            expected[index] += story;
            let lose = |frames: &mut [Packets]| _ = frames[index].drain(lost.clone());
            assert_eq!(
                gated(&machine, &frames, lose),
                expected.join(" "),
                "{lost:?}"
            );
        }
    }
    let lose_both = |frames: &mut [Packets]| frames[1] = frames[1][6..120].to_vec();
    assert_eq!(gated(&machine, &frames, lose_both), "1=1 2- 3=3");
}

#[test]
fn an_aborted_scan_behind_a_loose_gate_is_not_stretched() {
    let mut machine = Machine::new(0);
    let mut frames = loose(&mut machine, |machine| {
        [(); 2].map(|()| machine.beam_off([1.5, 1.6]))
    });
    frames[1].drain(7000..12_200);
    assert_eq!(gated(&machine, &frames, |_| {}), "1=1 2=2@56 3=3");
}

/// Cuts the frame at `index` at each of `dips`, whose samples are lost.
fn dipped(frames: &[Vec<u16>], index: usize, dips: &[std::ops::Range<usize>]) -> Vec<Vec<u16>> {
    let starts = [0].into_iter().chain(dips.iter().map(|dip| dip.end));
    let ends = dips
        .iter()
        .map(|dip| dip.start)
        .chain([frames[index].len()]);
    let pieces = starts
        .zip(ends)
        .map(|(start, end)| frames[index][start..end].to_vec());
    let mut dipped = frames.to_vec();
    dipped.splice(index..=index, pieces);
    dipped
}

#[test]
fn the_pieces_of_a_scan_are_one_layer() {
    for seed in 0..4 {
        let mut machine = Machine::new(seed);
        let tight = loose(&mut machine, |_| [vec![], vec![]]);
        let slack = loose(&mut machine, |machine| {
            [(); 2].map(|()| machine.beam_off([0.2, 1.0]))
        });
        for (frames, index) in [(&tight, 0), (&tight, 1), (&slack, 0), (&slack, 1)] {
            for dips in [&[300..300, 300..300][..1], &[5000..5000, 9000..9000]] {
                let mut expected = vec!["1=1", "2=2", "3=3"];
                expected.insert(index, "gate-dipped");
                let story = gated(&machine, &dipped(frames, index, dips), |_| {});
                assert_eq!(story, expected.join(" "), "seed {seed}, {dips:?}");
            }
        }
    }
}

#[test]
fn a_long_dip_is_a_hole_and_moves_nothing() {
    let mut machine = Machine::new(0);
    let frames = loose(&mut machine, |_| [vec![], vec![]]);
    let story = gated(
        &machine,
        &dipped(&frames, 1, std::slice::from_ref(&(5000..5200))),
        |_| {},
    );
    assert_eq!(story, "1=1 gate-dipped 2=2@98 3=3");
}

#[test]
fn a_bounce_is_no_layer() {
    let mut machine = Machine::new(0);
    let mut frames = loose(&mut machine, |_| [vec![], vec![]]).to_vec();
    frames.insert(2, machine.beam_off([0.5, 0.5]));
    assert_eq!(gated(&machine, &frames, |_| {}), "1=1 2=2 gate-pulse 3=3");
}

#[test]
fn short_scans_stay_apart_if_the_logger_idled_between_them_or_each_is_whole() {
    let (mut logger, mut assembler) = (Logger::new(), Assembler::new(settings()));
    let half = logger.beam.scan(2)[..6020].to_vec();
    let first = [logger.frame(1), logger.frame_of(&half)].concat();
    assert_eq!(tell(&feed(&mut assembler, &first.concat())), "1=1");
    let idle = (0..3).map(|_| logger.hello()).collect();
    let second = [idle, logger.frame_of(&half)].concat();
    assert_eq!(tell(&feed(&mut assembler, &second.concat())), "2=2@50");
    assert_eq!(tell(&cue(&mut assembler, Cue::TimeOut)), "3=2@50");
    let slow = Logger::with_beam(Beam::with_line(60.1)).frames(1..=4);
    assert_eq!(story(&[slow]), "1=1 2=2 3=3 4=4");
}
