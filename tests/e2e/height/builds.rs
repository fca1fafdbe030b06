//! Simulated builds under four detectors, from the capture to the verdict.

use std::fs;

use super::{HEIGHT, IMAGING, assert_rise, has_note, judged, part, plate, rise};
use crate::support::ebmon;

#[test]
fn a_calibration_finds_the_detectors_and_then_measures_a_dome_and_a_lifted_corner() {
    let machine = "[simulate.detectors]\nazimuths_deg = [200, 20, 115, 300]\n";
    let rises =
        rise("left", "dome", [2, 3], [120, 450]) + &rise("right", "corner", [2, 3], [450, 140]);
    let folder = plate("");
    let run = |line: &str| ebmon(folder.path(), line.split(' '));
    let target = format!(
        "[[build.parts]]\nfile = 'target.stl'\n{IMAGING}[simulate]\nshift_mm = [1.2, -0.8]\n{machine}bare = true"
    );
    fs::write(folder.path().join("target.toml"), target).unwrap();
    run("calibrate --height --config target.toml --write-target target.stl").expect_status(0);
    run("simulate --config target.toml --out t.cap --layers 1 --event-rate 0").expect_status(0);
    let table = run("calibrate --height t.cap --config target.toml")
        .expect_status(0)
        .stdout;
    let found: toml::Table = table.parse().unwrap();
    let azimuths = found["height"]["azimuths_deg"].as_array().unwrap();
    for (found, truth) in azimuths.iter().zip([200.0, 20.0, 115.0, 300.0]) {
        assert!((found.as_float().unwrap() - truth).abs() < 4.0, "{table}");
    }

    let config = folder.path().join("build.toml");
    fs::write(
        &config,
        fs::read_to_string(&config).unwrap() + &table + machine + &rises,
    )
    .unwrap();
    let results = judged(folder.path(), "--layers 1-3", "");
    assert_eq!(results[0]["verdict"], "go");
    assert_eq!(results[0]["notes"], serde_json::json!([]));
    for (result, dome_um, corner_um, fails) in [
        (&results[1], 120.0, 450.0, "right"),
        (&results[2], 450.0, 140.0, "left"),
    ] {
        assert_rise(result, "left", dome_um);
        assert_rise(result, "right", corner_um);
        assert_eq!(result["verdict"], "no-go");
        assert_eq!(result["causes"][0]["kind"], "rise");
        for name in ["left", "right", "wall"] {
            assert_eq!(part(result, name)["verdict"] == "no-go", name == fails);
        }
    }
    run("calibrate --height b.cap --config target.toml").expect_error(&["b.cap", "does not show"]);
    run("calibrate --height t.cap --config build.toml").expect_error(&["too few gentle slopes"]);
}

#[test]
fn a_growing_rise_is_told_with_the_layers_that_are_left() {
    let folder = plate(&(HEIGHT.to_owned() + &rise("left", "dome", [1, 12], [10, 230])));
    let results = judged(folder.path(), "", "--data data");
    let left =
        |layer: usize| part(&results[layer - 1], "left")["height"]["layers_to_limit"].as_u64();
    assert_eq!(left(2), None);
    assert!(matches!(left(7), Some(3..=5)), "{}", results[6]);
    assert!(has_note(
        &results[6],
        "layers are left before the limit of 200 µm"
    ));
    assert_eq!(results[6]["verdict"], "go");
    assert_eq!(
        results[6]["height"]["warnings"].as_array().unwrap().len(),
        1
    );
    assert_eq!(results[11]["verdict"], "no-go");

    let output = |line: &str| {
        ebmon(folder.path(), line.split(' '))
            .expect_status(0)
            .stdout
    };
    let rise_um = part(&results[11], "left")["height"]["rise_um"]
        .as_f64()
        .unwrap();
    for table in ["layers", "parts"] {
        let csv = output(&format!(
            "export {table}.csv --data data --part left --from 12"
        ));
        let mut reader = csv::Reader::from_reader(csv.as_bytes());
        let column = reader
            .headers()
            .unwrap()
            .iter()
            .position(|it| it == "rise_um");
        assert_eq!(
            reader.records().next().unwrap().unwrap()[column.unwrap()].parse(),
            Ok(rise_um)
        );
    }
    output("report --data data --out report.html");
    let report = fs::read_to_string(folder.path().join("report.html")).unwrap();
    assert!(
        report.contains(&format!("Layer 12: a rise of {rise_um} µm"))
            && report.contains("max_rise_um")
    );
}

#[test]
fn a_dead_detector_costs_the_height_and_not_the_verdict() {
    let dead = "[simulate.detectors]\ndead = [{ detector = 3, layers = [2, 3] }]";
    let folder = plate(&format!("{HEIGHT}{dead}"));
    let faults = "--layers 1-6 --at 3=unfused,4=packet-lost,5=dead-sensor";
    let results = judged(folder.path(), faults, "--out out");
    let verdicts = Vec::from_iter(results.iter().map(|result| &result["verdict"]));
    assert_eq!(verdicts, ["go", "go", "no-go", "go", "unknown", "go"]);
    assert_eq!(results[1]["height"]["unmeasured"], "detector 3 is dead");
    for (layer, has_height) in [(1, true), (2, false), (4, true), (5, false)] {
        let map = folder
            .path()
            .join(format!("out/layers/{layer:05}/height.png"));
        assert_eq!(map.exists(), has_height);
        assert_eq!(
            part(&results[layer - 1], "left")["height"].is_object(),
            has_height
        );
    }
}

#[test]
fn with_no_scale_heights_are_relative_and_with_no_table_there_are_none() {
    let dome = rise("left", "dome", [1, 1], [300, 300]);
    let relative = plate(&format!("[height]\nazimuths_deg = [30, 150, 270]\n{dome}"));
    let result = &judged(relative.path(), "--layers 1", "")[0];
    let height = &part(result, "left")["height"];
    assert!(height["relative_rise"].as_f64() > Some(150.0) && height["rise_um"].is_null());
    assert_eq!(result["verdict"], "go");

    for tables in ["", "[simulate.detectors]\nazimuths_deg = [0, 180]"] {
        let result = &judged(plate(tables).path(), "--layers 1", "")[0];
        assert_eq!(result["verdict"], "go");
        assert!(!result.to_string().contains("height"));
    }
}

#[test]
fn height_follows_a_flipped_scan_with_no_gate_and_a_plate_of_two_fields() {
    let dome = rise("right", "dome", [1, 2], [300, 300]);
    let flipped = "[calibration]\nflip_x = true\n[logger]\ntrigger = 'signal'\n";
    let folder = plate(&format!("{HEIGHT}{dome}{flipped}"));
    assert_rise(
        &judged(folder.path(), "--layers 1-2", "")[1],
        "right",
        300.0,
    );

    let fields =
        "[imaging]\nfields_mm = [[-15, -15, 5, 15], [-5, -15, 15, 15]]\nsize_px = [400, 600]\n";
    let config = folder.path().join("build.toml");
    let text = fs::read_to_string(&config).unwrap();
    fs::write(&config, text.replace(IMAGING, fields).replace(flipped, "")).unwrap();
    assert_rise(
        &judged(folder.path(), "--layers 1-2", "")[1],
        "right",
        300.0,
    );
}
