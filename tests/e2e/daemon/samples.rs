//! The real electron images and the synthetic builds, by `replay` and through a port into `run`.

use std::fs;

use serde_json::{Value, json};
use tempfile::TempDir;

use super::{Daemon, Pty, column};
use crate::support::{ebmon, shared_data};

/// The results, which must be the same by both ways.
fn judge_both_ways(folder: &str, config: &str, exit_status: i32) -> Vec<Value> {
    let work = TempDir::new().unwrap();
    let [capture, config] = ["capture.bin", config].map(|name| shared_data(folder).join(name));
    let (capture, config) = (capture.to_str().unwrap(), config.to_str().unwrap());
    let replay = ebmon(
        work.path(),
        ["replay", capture, "--config", config, "--json"],
    );
    let replayed = replay.expect_status(exit_status).json_lines();

    let port = Pty::plug_in(&work.path().join("port"));
    let daemon = Daemon::start(work.path(), &["run", "--config", config, "--port", "port"]);
    port.send(&fs::read(capture).unwrap());
    daemon.wait_for_event(replayed.len() as u32);
    assert_eq!(daemon.layers(), replayed);
    replayed
}

#[test]
#[ignore = "needs ../shared"]
fn the_real_images_pass_against_their_design() {
    let layers = judge_both_ways("elo", "design.toml", 0);
    assert_eq!(column(&layers, "verdict"), json!(["go", "go"]));
}

#[test]
#[ignore = "needs ../shared"]
fn the_real_images_fail_against_a_design_without_the_slots() {
    let layers = judge_both_ways("elo", "unslotted.toml", 1);
    assert_eq!(column(&layers, "verdict"), json!(["go", "no-go"]));
    let missing_mm2 = layers[1]["missing_mm2"].as_f64().unwrap();
    assert!((50.0..=95.0).contains(&missing_mm2), "{missing_mm2}");
}

#[test]
#[ignore = "needs ../shared"]
fn the_aligned_build_gets_its_true_verdicts() {
    expect_truth("captures/aligned");
}

#[test]
#[ignore = "needs ../shared"]
fn the_drifted_build_gets_its_true_verdicts() {
    expect_truth("captures/drifted");
}

fn expect_truth(folder: &str) {
    let layers = judge_both_ways(folder, "build.toml", 1);
    let truth = fs::read_to_string(shared_data(folder).join("truth.jsonl")).unwrap();
    let truth: Vec<Value> = (truth.lines().map(|line| line.parse().unwrap())).collect();
    for field in ["layer", "verdict"] {
        assert_eq!(column(&layers, field), column(&truth, field));
    }
    for (layer, truth) in layers.iter().zip(&truth) {
        if truth["verdict"] == "no-go" {
            let findings = layer["findings"].as_array().unwrap();
            for defect in truth["defects"].as_array().unwrap() {
                let is_found = findings.iter().any(|finding| locates(finding, defect));
                assert!(is_found, "{defect} is not in {layer}");
            }
        }
    }
}

fn locates(finding: &Value, defect: &Value) -> bool {
    let lies_within = |axis: usize| {
        let [low, high] = [axis, axis + 2].map(|side| defect["bbox_mm"][side].as_f64());
        (low..=high).contains(&finding["centre_mm"][axis].as_f64())
    };
    finding["kind"] == defect["kind"] && lies_within(0) && lies_within(1)
}
