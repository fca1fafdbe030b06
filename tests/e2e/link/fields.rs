//! A plate that is imaged as several fields.

use std::fs;

use serde_json::{Value, json};

use super::verdicts;
use crate::daemon::Rig;
use crate::support::ebmon;

/// The seam at Y = 8 crosses both parts, and the one at X = 8 runs between them.
const QUARTERS: &str = "[[0, 8, 8, 16], [8, 8, 16, 16], [0, 0, 8, 8], [8, 0, 16, 8]]";
const ACROSS_A_SEAM_MM: [f64; 4] = [3.0, 7.0, 5.0, 9.0];

/// The rig's parts, in fields of 80 x 80 px.
fn configure(rig: &Rig, fields_mm: &str, extra: &str) {
    let config = fs::read_to_string(rig.path("build.toml")).unwrap();
    let (parts, _) = config.split_once("[imaging]").unwrap();
    let config = format!("{parts}[imaging]\nfields_mm = {fields_mm}\nsize_px = [80, 80]\n{extra}");
    fs::write(rig.path("build.toml"), config).unwrap();
}

/// The quarters of a bed that lies 0.3 mm to the right and 0.2 mm down, each with its own gain.
fn quarters(hole_mm: Option<[f64; 4]>) -> [Vec<u16>; 4] {
    let bed = Rig::with_size(1, 160).logger().samples(hole_mm);
    [(0, 0, 10), (80, 0, 13), (0, 80, 8), (80, 80, 11)].map(|(left, top, gain)| {
        let sample = |index: usize| {
            let (column, row) = (left + index % 80, top + index / 80);
            u16::from_le_bytes(bed[row.saturating_sub(2) * 160 + column.saturating_sub(3)]) * gain
                / 10
        };
        (0..80 * 80).map(sample).collect()
    })
}

fn part_verdicts(result: &Value) -> Vec<&str> {
    verdicts(result["parts"].as_array().unwrap())
}

#[test]
fn a_defect_across_a_seam_is_one_finding_and_a_lost_scan_costs_only_its_parts() {
    let rig = Rig::new(4);
    configure(&rig, QUARTERS, "");
    let (port, mut logger) = (rig.plug_in(), rig.logger());
    let layers = [None, Some(ACROSS_A_SEAM_MM), None, None].map(quarters);
    let mut scans = Vec::from_iter(layers.as_flattened().iter().map(|samples| {
        logger.scan_of(&Vec::from_iter(
            samples.iter().map(|sample| sample.to_le_bytes()),
        ))
    }));
    scans[2 * 4 + 3].clear();
    // A restart in the middle of a layer loses none of its scans.
    let mut daemon = rig.run();
    port.send(&scans[..6].concat());
    daemon.wait_for_bytes(scans[..6].concat().len());
    daemon.wait_for_layer(1);
    daemon.terminate();
    let daemon = rig.run();
    port.send(&scans[6..].concat());
    daemon.wait_for_layer(4);
    let results = daemon.layers();
    assert_eq!(
        verdicts(&results),
        ["go", "no-go", "unknown", "go"],
        "{results:#?}"
    );
    let [finding] = &results[1]["findings"].as_array().unwrap()[..] else {
        panic!("{}", results[1]);
    };
    assert!(
        (3.6..4.4).contains(&finding["area_mm2"].as_f64().unwrap()),
        "{finding}"
    );
    assert_eq!(part_verdicts(&results[2]), ["go", "unknown"]);
    assert!(
        results[2]["reasons"][0]
            .as_str()
            .unwrap()
            .starts_with("field 4")
    );
    assert_eq!(results[2]["fields"][3]["coverage"], 0.0);
    let build = &daemon.status()["build"];
    assert_eq!(
        (&build["size_px"], &build["fov_mm"]),
        (&json!([160, 160]), &json!([0.0, 0.0, 16.0, 16.0]))
    );
    let raw = image::load_from_memory(&daemon.image(1, "raw").body).unwrap();
    assert_eq!(raw.into_luma16()[(80, 80)][0], layers[0][3][0]);
    rig.expect_faithful_recording(&daemon, 1);
}

#[test]
fn inspect_takes_a_layers_fields_in_order() {
    let rig = Rig::new(2);
    configure(&rig, QUARTERS, "");
    let mut args = ["inspect", "--config", "build.toml", "--json"]
        .map(String::from)
        .to_vec();
    let layers = [None, Some(ACROSS_A_SEAM_MM)].map(quarters);
    for (samples, number) in layers.as_flattened().iter().zip(1..) {
        let image = image::ImageBuffer::<image::Luma<u16>, _>::from_raw(80, 80, samples.clone());
        image
            .unwrap()
            .save(rig.path(&format!("{number}.png")))
            .unwrap();
        args.push(format!("{number}.png"));
    }
    let results = ebmon(rig.folder.path(), args).json_lines();
    assert_eq!(verdicts(&results), ["go", "no-go"]);
}

#[test]
fn simulated_fields_may_abut_overlap_or_lie_apart_and_need_no_gate() {
    for (fields_mm, extra) in [
        (QUARTERS, ""),
        (
            "[[0, 2, 9, 14], [6, 3, 16, 11]]",
            "[simulate]\nfield_shift_mm = 0.3",
        ),
        (
            "[[0, 2, 7.6, 14], [11, 3, 16, 11]]",
            "[logger]\ntrigger = 'signal'",
        ),
    ] {
        let rig = Rig::new(3);
        configure(&rig, fields_mm, extra);
        let simulate = "simulate --config build.toml --out build.cap --event-rate 0 --at 2=unfused";
        ebmon(rig.folder.path(), simulate.split(' ')).expect_status(0);
        let results = rig.replay("build.cap");
        assert_eq!(
            verdicts(&results),
            ["go", "no-go", "go"],
            "{fields_mm}: {results:#?}"
        );
    }
}

#[test]
fn fields_that_make_no_plate_are_refused() {
    let rig = Rig::new(1);
    for (fields_mm, extra, words) in [
        ("[]", "", "`fov_mm` is missing"),
        (QUARTERS, "fov_mm = [0, 0, 16, 16]", "not both"),
        ("[[0, 0, 8, 8], [8, 8, 4, 16]]", "", "imaging.fields_mm[1]"),
        ("[[0, 0, 1, 1], [900, 0, 901, 1]]", "", "the plate would be"),
    ] {
        configure(&rig, fields_mm, extra);
        ebmon(rig.folder.path(), ["check", "--config", "build.toml"]).expect_error(&[words]);
    }
}
