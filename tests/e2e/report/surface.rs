//! The surface, the causes and the unknown areas, in the reports and the tables.

use serde_json::Value;

use super::{expect_words, rows, words};
use crate::daemon::Rig;
use crate::support::{Finished, ebmon};

fn run(rig: &Rig, line: &str) -> Finished {
    ebmon(rig.folder.path(), line.split(' '))
}

fn replay(rig: &Rig) -> Vec<Value> {
    let replay = run(
        rig,
        "replay capture.bin --config build.toml --data ebmon-data --json",
    );
    replay.expect_status(1).json_lines()
}

/// As the report prints a figure from 1 to 100.
fn printed(value: f64) -> String {
    format!("{value:.*}", if value < 10.0 { 2 } else { 1 })
}

#[test]
fn a_porous_part_is_told_with_its_worst_share_its_cause_and_its_picture() {
    let rig = Rig::with_size(8, 256);
    run(
        &rig,
        "simulate --config build.toml --out capture.bin --event-rate 0 --at 3=porous",
    )
    .expect_status(0);
    let results = replay(&rig);
    let causes = results.iter().flat_map(|result| {
        let causes = result["causes"].as_array().unwrap().iter();
        causes.map(|cause| (cause, &result["layer"]))
    });
    // A part's shares are given to one decimal.
    let share = |cause: &Value| (cause["value"].as_f64().unwrap() * 10.0).round() / 10.0;
    let porous = causes.filter(|(cause, _)| cause["kind"] == "porous");
    let (worst, layer) = porous
        .max_by(|a, b| share(a.0).total_cmp(&share(b.0)))
        .unwrap();
    let (part, percent) = (worst["part"].as_str().unwrap(), printed(share(worst)));

    for line in ["report", &format!("report --part {part}")] {
        let report = run(&rig, line).expect_status(0).stdout;
        expect_words(
            &report,
            &[
                &format!("Porous surface {part} "),
                &format!("Layer {layer}: {}", worst["text"].as_str().unwrap()),
                &format!("{percent} in layer {layer}"),
                &format!("porous surface over {percent}%"),
                &format!(
                    "Porous surface, % limit {}",
                    worst["limit"].as_f64().unwrap()
                ),
            ],
        );
        assert!(report.contains("aria-label=\"surface.png\"><image"));
        // The part is dull in places too, and one picture shows both.
        let caption = |line: &&str| {
            line.contains(&format!("<p>Layer {layer}: ")) && line.contains("of its section")
        };
        let captions = Vec::from_iter(report.lines().filter(caption));
        assert!(matches!(captions[..], [both] if both.contains("dull") && both.contains("porous")));
    }

    let table =
        |name| rows(&run(&rig, &format!("export {name} --from {layer} --to {layer}")).stdout);
    let parts = table("parts.csv");
    let own = parts.iter().find(|row| row["part"] == part).unwrap();
    for row in [own, &table("layers.csv")[0]] {
        assert!((row["porous_percent"].parse::<f64>().unwrap() - share(worst)).abs() < 0.01);
        assert!(row["causes"].contains("porous"));
    }
}

#[test]
fn a_tolerance_that_had_to_be_raised_is_told() {
    let rig = Rig::with_size(2, 64);
    std::fs::write(rig.path("capture.bin"), rig.logger().holed_scan(2.0)).unwrap();
    let notes = replay(&rig)[0]["notes"].take();
    let mut notes = notes.as_array().unwrap().iter().filter_map(Value::as_str);
    let raised = notes.find(|note| note.contains("tolerance")).unwrap();
    let report = run(&rig, "report").expect_status(0).stdout;
    assert!(words(&report).replace("&apos;", "'").contains(raised));
}

#[test]
fn lost_rows_are_an_unknown_area_only_of_the_part_that_they_cross() {
    let rig = Rig::new(2);
    let mut logger = rig.logger();
    let [whole, mut torn] = [(); 2].map(|()| logger.good_scan());
    // This costs the packet with rows 31 to 39 of 128, where there is only `left`.
    torn.remove(torn.len() * 35 / 128);
    std::fs::write(rig.path("capture.bin"), [whole, torn].concat()).unwrap();
    let unseen_mm2 = replay(&rig)[1]["parts"][0]["unseen_mm2"].as_f64().unwrap();
    assert!(unseen_mm2 > 5.0);

    let area = format!("left 2 {} in layer 2", printed(unseen_mm2));
    let [build, left, right] = ["report", "report --part left", "report --part right"]
        .map(|line| run(&rig, line).expect_status(0).stdout);
    for report in [build, left] {
        expect_words(&report, &["? UNKNOWN", "Unknown areas", &area]);
    }
    expect_words(
        &right,
        &[
            "✓ GO Of its 2 layers: 2 go.",
            "its largest section that was seen",
        ],
    );
    assert!(!words(&right).contains("Unknown areas"));
}
