//! Mistakes in the set-up of simulated builds get the advice that cures them, and defects get none.

use std::fs;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{boxes_stl, ebmon, shared_data};

/// A configuration, as JSON.
#[derive(Clone)]
struct Setup(Value);

impl Setup {
    /// `parts` are each a name, a file, a scale and a centre.
    fn new(parts: &[(&str, String, f64, [f64; 2])], side_px: usize, first_layer: u32) -> Self {
        let table = |(name, file, scale, centre_mm): &(_, _, _, _)| json!({"name": name, "file": file, "scale": scale, "centre_mm": centre_mm, "on_plate": true});
        Self(json!({
            "build": {"first_layer": first_layer, "parts": Vec::from_iter(parts.iter().map(table))},
            "imaging": {"fov_mm": [-20, -20, 20, 20], "size_px": [side_px, side_px]},
            "simulate": {"shift_mm": [0.3, -0.2], "rotation_deg": 0.4, "scale": 1.004},
        }))
    }

    /// With keys as advice names them.
    fn with(&self, changes: &Value) -> Self {
        let mut setup = self.clone();
        for (key, value) in changes.as_object().unwrap() {
            let step = |at: &'_ mut Value, name: &str| -> usize {
                at.as_array()
                    .unwrap()
                    .iter()
                    .position(|part| part["name"] == name)
                    .unwrap()
            };
            let mut at = &mut setup.0;
            for name in key.split('.') {
                at = match at.is_array() {
                    true => {
                        let index = step(at, name);
                        &mut at[index]
                    }
                    false => &mut at[name],
                };
            }
            *at = value.clone();
        }
        setup
    }
}

struct ModelFolder(TempDir);

impl ModelFolder {
    /// Holds `ell.stl` and `block.stl`, which are upright, and `wedge.stl`, which narrows quickly.
    fn new() -> Self {
        let models = Self(TempDir::new().unwrap());
        let ell = [
            [0.0, 0.0, 0.0, 12.0, 4.0, 3.0],
            [0.0, 0.0, 0.0, 4.0, 9.0, 3.0],
        ];
        let step = |n: i32| {
            [
                0.0,
                0.0,
                0.0,
                14.0 - 0.2 * f64::from(n),
                5.0,
                0.05 * f64::from(n),
            ]
        };
        for (name, boxes) in [
            ("ell.stl", ell.into()),
            ("block.stl", vec![[0.0, 0.0, 0.0, 7.0, 7.0, 3.0]]),
            ("wedge.stl", Vec::from_iter((1..=60).map(step))),
        ] {
            fs::write(models.0.path().join(name), boxes_stl(&boxes)).unwrap();
        }
        models
    }

    fn run(&self, command: &str, setup: &Setup) -> crate::support::Finished {
        fs::write(
            self.0.path().join("build.toml"),
            toml::to_string(&setup.0).unwrap(),
        )
        .unwrap();
        ebmon(
            self.0.path(),
            format!("{command} --config build.toml").split(' '),
        )
    }

    fn simulate(&self, truth: &Setup, layers: u64, events: &str) {
        let first = truth.0["build"]["first_layer"].as_u64().unwrap();
        let command = format!(
            "simulate --out a.cap --layers {first}-{} {events}",
            first + layers - 1
        );
        self.run(&command, truth).expect_status(0);
    }

    fn judge(&self, setup: &Setup) -> Vec<Value> {
        self.run("replay a.cap --json", setup).json_lines()
    }

    /// What is wrong with the advice that `wrong` gets within three layers, if anything.
    fn fault_in_advice(&self, wrong: &Setup, right: &Value) -> Option<String> {
        let results = self.judge(wrong);
        let mut failed = results
            .iter()
            .skip_while(|result| result["verdict"] == "go")
            .take(3);
        let Some(result) = failed.find(|result| result["advice"] != json!([])) else {
            return Some(format!(
                "no advice: {}",
                results.last().unwrap()["reasons"][0]
            ));
        };
        let (advice, reason) = (
            result["advice"].as_array().unwrap(),
            result["reasons"][0].as_str().unwrap(),
        );
        assert_ne!(result["verdict"], "go");
        // The line is read as TOML, as it would be in the file.
        let pasted = advice.iter().map(|one| {
            let (key, line) = (one["key"].as_str().unwrap(), one["line"].as_str().unwrap());
            assert!(reason.contains(line), "{reason}");
            let table: Value = toml::from_str(line).unwrap();
            let value = table[key.rsplit('.').next().unwrap()].clone();
            assert!(is_near(&value, &one["value"], 0.0), "{one}");
            (key, value)
        });
        let pasted: Value = pasted.collect();
        let is_cured = || {
            self.judge(&wrong.with(&pasted))
                .iter()
                .all(|result| result["verdict"] == "go")
        };
        match () {
            () if !is_near(&pasted, right, 0.45) => Some(format!("not {right}: {reason}")),
            () if !is_cured() => Some(format!("no cure: {reason}")),
            () => None,
        }
    }

    /// Each mistake is what is true of the machine, what is wrong in the file, and the right advice.
    fn faults(&self, setup: &Setup, layers: u64, mistakes: &[[Value; 3]]) -> Vec<String> {
        let mut simulated = None;
        let faults = mistakes.iter().filter_map(|[truth, wrong, right]| {
            if simulated.replace(truth) != Some(truth) {
                self.simulate(&setup.with(truth), layers, "--event-rate 0");
            }
            let fault = self.fault_in_advice(&setup.with(wrong), right)?;
            Some(format!("{truth} {wrong}: {fault}"))
        });
        faults.collect()
    }
}

/// Only the lengths in a list may differ.
fn is_near(a: &Value, b: &Value, mm: f64) -> bool {
    match (a, b) {
        (Value::Object(a), Value::Object(b)) => {
            a.keys().eq(b.keys()) && a.values().zip(b.values()).all(|(a, b)| is_near(a, b, mm))
        }
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len()
                && a.iter()
                    .zip(b)
                    .all(|(a, b)| (a.as_f64().unwrap() - b.as_f64().unwrap()).abs() <= mm)
        }
        _ => a == b,
    }
}

/// The machine has this value, and the file has its default.
fn omitted(key: &str, value: impl Into<Value>) -> [Value; 3] {
    let truth = json!({key: value.into()});
    [truth.clone(), json!({}), truth]
}

fn mistyped(key: &str, wrong: Value, right: Value) -> [Value; 3] {
    [json!({}), json!({key: wrong}), json!({key: right})]
}

fn misplaced(part: &str, by_mm: [f64; 3]) -> [Value; 3] {
    mistyped(
        &format!("build.parts.{part}.translate_mm"),
        json!(by_mm),
        json!([0, 0, 0]),
    )
}

fn wrong_field(fov_mm: [i32; 4]) -> [Value; 3] {
    mistyped("imaging.fov_mm", json!(fov_mm), json!([-20, -20, 20, 20]))
}

fn dark_melt() -> [Value; 3] {
    [
        json!({"simulate.melt": "dark"}),
        json!({}),
        json!({"imaging.polarity": "dark"}),
    ]
}

fn boxes(first_layer: u32) -> Setup {
    let parts = [
        ("ell", [-9.0, 10.0]),
        ("block", [11.0, 6.0]),
        ("wedge", [-4.0, -11.0]),
    ];
    Setup::new(
        &parts.map(|(name, at)| (name, format!("{name}.stl"), 1.0, at)),
        260,
        first_layer,
    )
}

#[track_caller]
fn expect_none(faults: Vec<String>) {
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_mistake_about_the_scan_gets_the_line_that_cures_it() {
    let mistakes = [
        omitted("calibration.flip_x", true),
        omitted("calibration.quarter_turns", 3),
        omitted("imaging.raster", "serpentine"),
        dark_melt(),
        mistyped("calibration.flip_y", json!(true), json!(false)),
        mistyped(
            "imaging.raster",
            json!("serpentine"),
            json!("unidirectional"),
        ),
        mistyped("imaging.size_px", json!([240, 240]), json!([260, 260])),
        wrong_field([-30, -30, 30, 30]),
        wrong_field([0, 0, 40, 40]),
    ];
    expect_none(ModelFolder::new().faults(&boxes(1), 2, &mistakes));
}

#[test]
fn a_mistake_about_the_build_gets_the_line_that_cures_it() {
    let mistakes = [
        misplaced("block", [3.0, -1.0, 0.0]),
        misplaced("ell", [22.0, -21.0, 0.0]),
        misplaced("ell", [100.0, 0.0, 7.0]),
        mistyped("build.first_layer", json!(1), json!(30)),
        omitted("build.layer_thickness_mm", 0.07),
    ];
    expect_none(ModelFolder::new().faults(&boxes(30), 3, &mistakes));
}

#[test]
fn mistakes_that_come_together_are_advised_together() {
    let both = json!({"calibration.flip_y": true, "imaging.raster": "serpentine"});
    let mistakes = [[both.clone(), json!({}), both]];
    expect_none(ModelFolder::new().faults(&boxes(1), 1, &mistakes));
}

#[test]
fn defects_get_no_advice_even_in_the_first_layer_or_when_they_last() {
    // Only a small part can be displaced.
    let parts = [
        ("ell", 1.0, [-9.0, 10.0]),
        ("block", 0.6, [11.0, 6.0]),
        ("wedge", 1.0, [-4.0, -11.0]),
    ];
    let parts = parts.map(|(name, scale, at)| (name, format!("{name}.stl"), scale, at));
    let (models, setup) = (ModelFolder::new(), Setup::new(&parts, 260, 1));
    for events in [
        "1=displaced-part,2=short-feed,3=lost-island,4=no-contrast",
        "1=lost-island,3=jump,4=flake",
        "2=displaced-part,3=displaced-part,4=displaced-part",
    ] {
        models.simulate(&setup, 4, &format!("--event-rate 0 --at {events}"));
        let results = models.judge(&setup);
        assert_eq!(
            (results.len(), &results[2]["verdict"]),
            (4, &json!("no-go"))
        );
        for result in results {
            assert_eq!(result["advice"], json!([]), "{events}");
        }
    }
}

fn meshes(parts: &[(&'static str, &str, f64, [f64; 2])], first_layer: u32) -> Setup {
    let file = |path| shared_data(&format!("meshes/{path}")).display().to_string();
    let parts = parts
        .iter()
        .map(|&(name, path, scale, at)| (name, file(path), scale, at));
    Setup::new(&Vec::from_iter(parts), 500, first_layer)
}

#[test]
#[ignore = "needs ../shared/data"]
fn each_mistake_on_a_plate_of_real_meshes() {
    let parts = [
        ("guide", "pyslm/frameGuide.stl", 0.25, [-10.0, 2.0]),
        ("nut", "pyslm/nut.stl", 0.5, [9.0, -12.0]),
        ("pot", "trimesh/teapot.stl", 0.25, [9.0, 9.0]),
    ];
    let mistakes = [
        omitted("calibration.flip_x", true),
        omitted("calibration.flip_y", true),
        omitted("calibration.quarter_turns", 1),
        omitted("calibration.quarter_turns", 2),
        omitted("imaging.raster", "serpentine"),
        omitted("build.layer_thickness_mm", 0.07),
        dark_melt(),
        mistyped("imaging.size_px", json!([600, 600]), json!([500, 500])),
        mistyped("build.first_layer", json!(1), json!(60)),
        // Layer 75 of 0.04 mm is as high.
        mistyped("build.first_layer", json!(75), json!(60)),
        wrong_field([-25, -25, 25, 25]),
        wrong_field([-15, -15, 15, 15]),
        wrong_field([-15, -20, 25, 20]),
        misplaced("nut", [1.0, 0.5, 0.0]),
        misplaced("guide", [1.5, 0.0, 0.0]),
        misplaced("pot", [-19.0, -7.0, 0.0]),
    ];
    expect_none(ModelFolder::new().faults(&meshes(&parts, 60), 3, &mistakes));
}

#[test]
#[ignore = "needs ../shared/data"]
fn mistakes_on_symmetric_and_single_real_meshes() {
    let nut = |name, at| (name, "pyslm/nut.stl", 0.6, at);
    let (models, mut faults) = (ModelFolder::new(), Vec::new());
    for (parts, own) in [
        (vec![nut("a", [0.0, 0.0])], misplaced("a", [6.0, -3.0, 0.0])),
        (
            vec![nut("a", [9.0, 6.0])],
            omitted("calibration.flip_x", true),
        ),
        (
            vec![nut("a", [-10.0, 0.0]), nut("b", [10.0, 0.0])],
            omitted("calibration.quarter_turns", 1),
        ),
        (
            vec![("a", "3mf-samples/spinal_implant.3mf", 0.8, [2.0, 4.0])],
            omitted("calibration.flip_y", true),
        ),
        (
            vec![("a", "oasis/Spiral_lattice_cone_1.stl", 1.0, [-3.0, 2.0])],
            omitted("calibration.flip_x", true),
        ),
    ] {
        let mistakes = [
            own,
            dark_melt(),
            misplaced("a", [-4.0, 8.0, 0.0]),
            wrong_field([-30, -30, 30, 30]),
        ];
        let found = models.faults(&meshes(&parts, 60), 3, &mistakes).into_iter();
        faults.extend(found.map(|fault| format!("{parts:?} {fault}")));
    }
    expect_none(faults);
}
