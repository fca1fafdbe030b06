use serde_json::Value;

use crate::support::{ebmon, shared_data};

fn replay(folder: &str, config: &str) -> Vec<Value> {
    ebmon(
        &shared_data(folder),
        ["replay", "capture.bin", "--config", config, "--json"],
    )
    .json_lines()
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn lies_in(finding: &Value, bbox_mm: &[f64]) -> bool {
    let centre: Vec<f64> = serde_json::from_value(finding["centre_mm"].clone()).unwrap();
    (0..2).all(|axis| (bbox_mm[axis]..=bbox_mm[axis + 2]).contains(&centre[axis]))
}

#[test]
#[ignore = "needs ../shared"]
fn the_synthetic_builds_get_every_verdict_and_every_defect_and_nothing_else() {
    for build in ["captures/aligned", "captures/drifted"] {
        let results = replay(build, "build.toml");
        let truths = std::fs::read_to_string(shared_data(build).join("truth.jsonl")).unwrap();
        assert_eq!(results.len(), truths.lines().count());
        for (result, truth) in results.iter().zip(truths.lines()) {
            let truth: Value = serde_json::from_str(truth).unwrap();
            assert_eq!(
                [&result["layer"], &result["verdict"]],
                [&truth["layer"], &truth["verdict"]],
                "{result}"
            );
            let shows = |finding: &Value, defect: &Value| {
                finding["kind"] == defect["kind"]
                    && lies_in(
                        finding,
                        &serde_json::from_value::<Vec<f64>>(defect["bbox_mm"].clone()).unwrap(),
                    )
            };
            let (findings, defects) = (list(&result["findings"]), list(&truth["defects"]));
            assert!(
                defects
                    .iter()
                    .all(|defect| findings.iter().any(|finding| shows(finding, defect))),
                "{result}"
            );
            assert!(
                findings
                    .iter()
                    .all(|finding| defects.iter().any(|defect| shows(finding, defect))),
                "{result}"
            );
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_real_frames_pass_and_show_their_porous_region() {
    // Pixels (934, 540) to (986, 596), which the images' author calls porous.
    let porous_mm = [37.36, 36.16, 39.44, 38.4];
    let seen = replay("elo", "design.toml").into_iter().map(|result| {
        (
            result["verdict"] == "go",
            list(&result["findings"])
                .iter()
                .any(|finding| lies_in(finding, &porous_mm)),
        )
    });
    assert_eq!(seen.collect::<Vec<_>>(), [(true, false), (true, true)]);
}

#[test]
#[ignore = "needs ../shared"]
fn the_real_frames_fail_a_design_without_their_slots() {
    let results = replay("elo", "unslotted.toml");
    assert_eq!(
        [&results[0]["verdict"], &results[1]["verdict"]],
        ["go", "no-go"]
    );
    assert!((50.0..95.0).contains(&results[1]["missing_mm2"].as_f64().unwrap()));
}

#[test]
fn the_example_configuration_is_valid() {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
    ebmon(root, ["check", "--config", "config/example.toml"]).expect_status(0);
}
