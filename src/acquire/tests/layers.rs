//! Which layer a scan becomes: gaps, restarts, absurd counters and corrections.

use super::rig::*;
use crate::acquire::{Assembler, Cue, Settings};

/// One frame for each counter, showing scenes 1, 2 and so on. No packet is lost.
fn counting(counters: &[u32]) -> String {
    let mut logger = Logger::new();
    let frames = counters.iter().zip(1..).map(|(counter, scene)| {
        logger.counter = counter.wrapping_sub(1);
        logger.frame(scene)
    });
    story(&frames.collect::<Vec<_>>())
}

/// Two frames, a restart, and three more, with `harm` done to those three.
fn restarting(harm: impl FnOnce(&mut [Packets; 3])) -> String {
    let mut logger = Logger::new();
    let before = logger.frames(1..=2);
    logger.restart();
    let mut after = [3, 4, 5].map(|scene| logger.frame(scene));
    harm(&mut after);
    story(&[before, after.concat()])
}

#[test]
fn the_first_scan_seen_is_the_first_layer_and_the_counter_may_wrap() {
    assert_eq!(counting(&[3601, 3602, 3604]), "joined-late 1=1 2=2 3- 4=3");
    assert_eq!(counting(&[u32::MAX, 0, 1]), "joined-late 1=1 2=2 3=3");
}

#[test]
fn a_first_scan_that_was_lost_after_a_hello_is_a_layer() {
    let mut logger = Logger::new();
    let hello = vec![logger.hello()];
    logger.frame(1);
    let second = logger.frame(2);
    assert_eq!(story(&[hello.clone(), second.clone()]), "1- 2=2");
    let only_its_end = without(second, ..123);
    assert_eq!(story(&[hello, only_its_end, logger.frame(3)]), "1- 2- 3=3");
}

#[test]
fn a_long_unplug_loses_its_layers_at_once_and_shifts_none() {
    let (mut logger, mut assembler) = (Logger::new(), Assembler::new(settings()));
    feed(&mut assembler, &logger.frame(1).concat());
    logger.frames([0; 40]);
    let lost: String = (2..=41).map(|layer| format!("{layer}- ")).collect();
    assert_eq!(
        tell(&feed(&mut assembler, &logger.frame(2).concat())),
        lost + "42=2"
    );
}

#[test]
fn one_scan_with_an_absurd_counter_shifts_nothing() {
    for absurd in [0, 50, 1_000_000, u32::MAX] {
        assert_eq!(counting(&[1, absurd, 3]), "1=1 doubtful-counter 2- 3=3");
        assert_eq!(counting(&[1, absurd, 2]), "1=1 doubtful-counter 2=3");
    }
    assert_eq!(counting(&[1, 1_000_000]), "1=1 doubtful-counter 2-");
}

#[test]
fn a_counter_that_leaps_for_good_goes_on_from_the_last_layer() {
    let expected = "1=1 doubtful-counter counter-adopted 2=2 3=3 4=4";
    assert_eq!(counting(&[1, 1_000_000, 1_000_001, 1_000_002]), expected);
    let expected = "1=1 2=2 doubtful-counter counter-adopted 3=3 4=4";
    assert_eq!(counting(&[1, 2, 1, 2]), expected);
}

#[test]
fn after_a_restart_the_count_goes_on() {
    assert_eq!(restarting(|_| {}), "1=1 2=2 logger-restarted 3=3 4=4 5=5");
    assert_eq!(
        restarting(|after| after[0].clear()),
        "1=1 2=2 logger-restarted 3- 4=4 5=5"
    );
    let expected = "1=1 2=2 logger-restarted 3- 4- 5=5";
    assert_eq!(restarting(|after| after[..2].fill(Vec::new())), expected);
}

#[test]
fn a_restart_is_noticed_without_its_hellos() {
    let expected = "1=1 2=2 doubtful-counter logger-restarted 3=3 4=4 5=5";
    assert_eq!(restarting(|after| _ = after[0].remove(0)), expected);
    let two_lost = |after: &mut [Packets; 3]| _ = (after[0].remove(0), after[1].remove(0));
    let expected = "1=1 2=2 doubtful-counter counter-adopted 3=3 4=4 5=5";
    assert_eq!(restarting(two_lost), expected);
}

#[test]
fn a_restart_in_mid_packet_mixes_no_scans() {
    for hello_lost in [0, 1] {
        let mut logger = Logger::new();
        let mut cut = without(logger.frame(1), 63..);
        cut[62].truncate(40);
        logger.restart();
        let story = story(&[cut, without(logger.frames(2..=3), ..hello_lost)]);
        assert_eq!(story, "logger-restarted 1=1@49 2=2 3=3");
    }
}

#[test]
fn a_restart_before_any_hello_was_heard_is_noticed() {
    let mut logger = Logger::new();
    let before = without(logger.frame(1), ..1);
    logger.restart();
    assert_eq!(
        story(&[before, logger.frames(2..=3)]),
        "1=1 logger-restarted 2=2 3=3"
    );
}

#[test]
fn a_build_may_image_every_nth_layer_and_is_told_once_when_it_passes_the_top() {
    let mut settings = Settings {
        first_layer: 5,
        last_layer: 17,
        ..settings()
    };
    settings.logger.layers_per_frame = 5;
    let packets = without(Logger::new().frames(1..=5), 124..248);
    assert_eq!(
        story_with(settings, &[packets]),
        "5=1 10- 15=3 past-last-layer 20=4 25=5"
    );
}

#[test]
fn the_operator_can_move_the_layer_either_way() {
    let (packets, mut assembler) = (Logger::new().frames(1..=5), Assembler::new(settings()));
    let mut correct_at = |next_layer, range: std::ops::Range<usize>| {
        assembler.apply(Cue::Correct { next_layer });
        assert_eq!(assembler.next_layer(), next_layer);
        tell(&feed(&mut assembler, &packets[range].concat()))
    };
    assert_eq!(correct_at(7, 0..124), "7=1");
    assert_eq!(correct_at(10, 124..300), "8- 9- 10=2");
    assert_eq!(correct_at(4, 300..620), "4=3 5=4 6=5");
}

#[test]
fn a_correction_made_while_the_link_is_down_does_not_count_the_missed_scans_twice() {
    let (packets, mut assembler) = (Logger::new().frames(1..=5), Assembler::new(settings()));
    feed(&mut assembler, &packets[..124].concat());
    assembler.apply(Cue::Correct { next_layer: 4 });
    let events = feed(&mut assembler, &packets[372..].concat());
    assert_eq!(tell(&events), "2- 3- 4=4 5=5");
}

#[test]
fn scans_are_dealt_out_to_the_fields_and_a_lost_one_shifts_none() {
    let settings = Settings {
        fields: 3,
        ..settings()
    };
    let mut logger = Logger::new();
    let scans = [1, 2, 3, 4, 5, 6, 7].map(|scene| logger.frame(scene));
    let of = |kept: &[usize]| Vec::from_iter(kept.iter().map(|scene| scans[scene - 1].clone()));
    for (kept, story) in [
        (&[1, 2, 3, 4, 5, 6][..], "1=1 1=2 1=3 2=4 2=5 2=6"),
        (&[1, 3, 4, 5], "1=1 1- 1=3 2=4 2=5 2-"),
        (&[1, 2, 7], "1=1 1=2 1- 2- 2- 2- 3=7 3- 3-"),
        (&[2, 3], "1- 1=2 1=3"),
        (&[5, 6], "joined-late 1- 1=5 1=6"),
    ] {
        assert_eq!(story_with(settings.clone(), &of(kept)), story);
    }
    let mut assembler = Assembler::new(settings);
    feed(&mut assembler, &scans[0].concat());
    assert_eq!(
        tell(&cue(&mut assembler, Cue::Correct { next_layer: 3 })),
        "1- 1-"
    );
    assert_eq!(
        tell(&feed(&mut assembler, &scans[1].concat())),
        "2- 2- 2- 3=2"
    );
}
