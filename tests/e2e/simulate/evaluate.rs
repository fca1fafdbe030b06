//! Scores, and the campaign.

use serde_json::json;

use super::Bench;

const TRUTH: &str = r#"{"layer": 1, "verdict": "go"}
{"layer": 2, "verdict": "go", "defects": [{"kind": "missing", "area_mm2": 0.2, "bbox_mm": [0, 0, 0.5, 0.5]}]}
{"layer": 3, "verdict": "no-go", "defects": [{"kind": "excess", "area_mm2": 3, "bbox_mm": [4, 4, 6, 6]}]}
{"layer": 4, "verdict": "go", "also": ["no-go"]}
{"layer": 5, "verdict": "go"}
"#;

const RESULTS: &str = r#"{"layer": 1, "verdict": "no-go", "findings": [{"kind": "excess", "area_mm2": 1, "centre_mm": [9, 9]}]}
{"layer": 2, "verdict": "go", "findings": [{"kind": "missing", "area_mm2": 0.1, "centre_mm": [0.7, 0.2]}]}
{"layer": 3, "verdict": "go", "findings": [{"kind": "missing", "area_mm2": 0.1, "centre_mm": [5, 5]}]}
{"layer": 4, "verdict": "no-go", "findings": []}
"#;

fn bench_with(truth: &str) -> Bench {
    let bench = Bench::new("");
    bench.write("truth", truth);
    bench.write("results", RESULTS);
    bench
}

#[test]
fn each_kind_of_mistake_is_counted() {
    let bench = bench_with(&format!(
        "\u{feff}{}",
        TRUTH.to_uppercase().replace('\n', "\r\n")
    ));
    let report = bench
        .run("evaluate results --truth truth --json")
        .expect_status(0)
        .json_lines()
        .remove(0);
    for (name, count, of) in [
        ("right_verdicts", 2, 5),
        ("false_no_go", 1, 3),
        ("false_unknown", 1, 3),
        ("false_go", 1, 1),
        ("spurious_findings", 1, 3),
        ("defects_located", 0, 1),
        ("large_defects_missed", 1, 1),
        ("pores_listed", 1, 1),
    ] {
        assert_eq!(
            report["score"][name],
            json!({"count": count, "of": of}),
            "{name}"
        );
    }
    let text = bench
        .run("evaluate results --truth truth")
        .expect_status(0)
        .stdout;
    assert!(
        text.contains("layer 5: should be go, but got no result"),
        "{text}"
    );
}

#[test]
fn a_bad_truth_file_is_refused_with_its_place() {
    for (truth, words) in [
        (TRUTH.replace("no-go", "bad"), &["truth", "line 3"][..]),
        (TRUTH.repeat(2), &["layer 1 twice"]),
        (String::new(), &["no layers"]),
    ] {
        bench_with(&truth)
            .run("evaluate results --truth truth")
            .expect_error(words);
    }
}

#[test]
fn a_build_of_the_campaign_scores_the_same_when_written_out_and_replayed() {
    let bench = Bench::new("");
    let campaign = bench
        .run("evaluate --simulated 1 --seed 3 --json")
        .expect_status(0)
        .json_lines()
        .remove(0);
    assert_eq!(campaign["papers"]["right_verdicts"]["of"], 30);
    bench
        .run("evaluate --write-build . --seed 3")
        .expect_status(0);
    bench.write("test.cap", bench.read("capture.bin"));
    bench.write("test.truth.jsonl", bench.read("truth.jsonl"));
    for (name, tally) in bench.evaluate()["score"].as_object().unwrap() {
        assert_eq!(&campaign["levelled"][name], tally, "{name}");
    }
}

#[test]
fn builds_that_are_hard_in_some_way_are_judged_right() {
    for (seed, hardship) in [
        (52283, "a line of the rake's that looks like a step"),
        (53269, "a spike beside a step in the sensor's level"),
        (53296, "a tank wall, and a first frame that has lost a part"),
        (53471, "a halo round one tiny part, which begins short"),
        (54038, "a dark moat in narrow slots"),
        (54392, "a solid layer whose lines begin dark"),
        (
            56010,
            "a first frame that shows only a ring, and so no turn",
        ),
        (56220, "a tank wall of which more comes into view"),
    ] {
        let command = format!("evaluate --simulated 1 --seed {seed} --no-papers --json");
        let report = Bench::new("").run(&command).json_lines().remove(0);
        let score = &report["levelled"];
        assert_eq!(
            [
                &score["right_verdicts"]["count"],
                &score["advised"]["count"]
            ],
            [30, 0],
            "{hardship}: {}",
            report["failures"]
        );
    }
}
