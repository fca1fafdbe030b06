//! What is carried from layer to layer: tracks, scrapped parts, and all of it over a restart.

use super::bench::*;
use crate::gauge::TrackState::{Healed, Open};
use crate::gauge::Verdict::{Go, NoGo, Unknown};

fn with_pore() -> Scan {
    Scan::of(&THREE).with(Shape::Disc([80, 75, 5]), 0.0)
}

#[test]
fn a_pore_is_one_track_until_a_layer_shows_it_gone() {
    let mut bench = Bench::new(&THREE);
    bench.expect_clean(&Scan::of(&THREE));
    bench.next(&with_pore());
    assert_eq!(
        bench
            .next(&Scan {
                contrast: 0.0,
                ..with_pore()
            })
            .tracks,
        []
    );
    let inspection = bench.next(&with_pore());
    let [track] = &inspection.tracks[..] else {
        panic!("{:#?}", inspection.tracks)
    };
    assert_eq!(
        (
            track.id,
            track.first_layer,
            track.last_layer,
            track.depth_mm,
            track.state
        ),
        (1, 2, 4, 0.3, Open)
    );
    assert_near(track.volume_mm3, 2.0 * 0.1 * 0.2, 0.006);
    assert_eq!(bench.next(&Scan::of(&THREE)).tracks[0].state, Healed);
    assert_eq!(bench.next(&with_pore()).result.findings[0].track, 2);
}

#[test]
fn a_small_defect_that_persists_is_a_no_go_if_asked() {
    let mut bench = Bench::with(&[&THREE], &[], "[gauge]\nno_go_persistent_layers = 3");
    bench.expect(&with_pore(), Go);
    bench.expect(&with_pore(), Go);
    assert!(
        bench.expect(&with_pore(), NoGo).reasons[0]
            .ends_with("has stayed for 3 layers; the limit is 3")
    );
}

#[test]
fn a_scrapped_part_keeps_its_verdict_and_no_longer_decides_the_layers() {
    let mut bench = Bench::new(&THREE);
    assert!(
        bench.inspector.set_judged("p1", false) && !bench.inspector.set_judged("absent", false)
    );
    bench.restart();
    let result = bench.expect(&Scan::of(&[LEFT, BELOW]), Go);
    assert_eq!(
        (
            result.parts[1].verdict,
            result.parts[1].judged,
            result.findings[0].no_go
        ),
        (NoGo, false, false)
    );
    bench.inspector.set_judged("p1", true);
    bench.expect(&Scan::of(&[LEFT, BELOW]), NoGo);
}

#[test]
fn a_restart_changes_no_result() {
    let scan = Scan {
        shift_mm: [0.9, -0.4],
        rotation_deg: 1.0,
        ..with_pore()
    };
    let (mut steady, mut restarted) = (Bench::new(&THREE), Bench::new(&THREE));
    for _ in 0..3 {
        let (expected, got) = (steady.next(&scan), restarted.next(&scan));
        assert_eq!((expected.result, expected.tracks), (got.result, got.tracks));
        restarted.restart();
    }
}

#[test]
fn a_layer_with_no_frame_is_unknown_for_each_part() {
    let result = Bench::new(&THREE)
        .inspector
        .unknown(7, "it was lost")
        .result;
    assert_eq!(
        (result.verdict, &result.reasons[..], result.z_mm),
        (Unknown, &["it was lost".to_owned()][..], 0.7)
    );
    assert_eq!(part_verdicts(&result), [Unknown; 3]);
}
