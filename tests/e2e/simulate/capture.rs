//! Captures, and their truth.

use super::Bench;

#[test]
fn every_event_gets_its_true_verdict() {
    let events = "clean pores packet-lost shallow-pores byte-flipped void overrun unfused start-lost \
                  short-feed end-lost flake half-lost lost-island frame-lost lost-wall restart \
                  displaced-part dead-sensor saturated-sensor no-contrast clean jump persistent-pore";
    let at: Vec<_> = (1..)
        .zip(events.split_whitespace())
        .map(|(layer, event)| format!("{layer}={event}"))
        .collect();
    let bench = Bench::new("raster = 'serpentine'");
    bench
        .simulate(&format!(
            "--layers 1-26 --event-rate 0 --at {}",
            at.join(",")
        ))
        .expect_status(0);
    let truth = bench.truth();
    for (line, event) in truth.iter().zip(events.split_whitespace()) {
        assert_eq!(line["event"], event);
    }
    assert_eq!(
        truth[25]["defects"], truth[23]["defects"],
        "the pore persists"
    );
    bench.expect_no_grave_mistake();
}

#[test]
fn faults_of_the_surface_get_their_true_verdict_under_a_halo_and_a_droop() {
    let bench = Bench::new("[simulate]\nhalo = 0.25\ndroop_per_line = 1.5");
    let events = "2=porous,3=bright-patch,4=slits,5=faded,7=drift";
    bench
        .simulate(&format!("--layers 1-9 --event-rate 0 --at {events}"))
        .expect_status(0);
    assert_eq!(bench.truth()[8]["verdict"], "no-go");
    bench.expect_no_grave_mistake();
}

#[test]
fn the_seed_decides_the_bytes() {
    let bench = Bench::new("");
    let capture = |seed| {
        bench
            .simulate(&format!("--layers 1-4 --event-rate 1 --seed {seed}"))
            .expect_status(0);
        (bench.read("test.cap"), bench.truth())
    };
    assert!(capture(7) == capture(7));
    assert!(capture(7).0 != capture(8).0);
}

#[test]
fn the_logger_and_the_detector_follow_the_configuration() {
    for tables in [
        "polarity = 'dark'\n[simulate]\nmelt = 'dark'\npowder_level = 2500\nline_marks = true",
        "[logger]\nformat = 'raw-u16'\nadc_bits = 10",
        "[logger]\nformat = 'text'",
        "[logger]\nflyback_samples = 30.5\nlayers_per_frame = 2",
    ] {
        let bench = Bench::new(tables);
        bench
            .simulate("--layers 1-3 --event-rate 0 --at 3=unfused")
            .expect_status(0);
        bench.expect_no_grave_mistake();
    }
}

#[test]
fn pores_are_borderline_under_a_porosity_limit() {
    let bench = Bench::new("[gauge]\nmax_porosity_percent = 0.1");
    bench.simulate("--layers 1 --at 1=pores").expect_status(0);
    assert_eq!(bench.truth()[0]["also"], serde_json::json!(["no-go"]));
}

#[test]
fn what_cannot_be_simulated_is_refused_with_its_cause() {
    let bench = Bench::new("");
    for (flags, words) in [
        ("--layers 9-3", &["--layers"][..]),
        ("--layers 51-60", &["end at layer 50"]),
        ("--layers 1-4000000000", &["end at layer 50"]),
        ("--layers 1-3 --at 4=flake", &["4=flake", "1 to 3"]),
        ("--at 1=frame-lost", &["layer 1", "frame-lost", "before it"]),
        ("--at 2=gremlin", &["gremlin"]),
        ("--event-rate -0.1", &["from 0 to 1"]),
        ("--truth test.cap", &["cannot both be"]),
    ] {
        bench.simulate(flags).expect_error(words);
    }
    Bench::new("[simulate]\nnoise = -1")
        .simulate("")
        .expect_error(&["simulate.noise"]);
}
