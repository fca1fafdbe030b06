//! Height from several detectors.

mod builds;
mod folder;
mod topography;

use std::path::Path;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::{boxes_stl, ebmon};

const IMAGING: &str = "[imaging]\nfov_mm = [-15, -15, 15, 15]\nsize_px = [600, 600]\n";
/// What `calibrate --height` finds of the simulator's detectors.
pub const HEIGHT: &str = "[height]
azimuths_deg = [0, 90, 180, 270]
sensitivity = [0.83, 0.83, 0.83, 0.83]
";

/// A folder with `build.toml`: two blocks and a thin wall, 12 layers high, and then `tables`.
pub fn plate(tables: &str) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let mut config = String::new();
    for (name, [x_min, y_min, x_max, y_max]) in [
        ("left", [-12.0, -8.0, -2.0, 4.0]),
        ("right", [2.0, -4.0, 12.0, 8.0]),
        ("wall", [-10.0, 11.0, 10.0, 11.6]),
    ] {
        let stl = boxes_stl(&[[x_min, y_min, 0.0, x_max, y_max, 0.6]]);
        std::fs::write(folder.path().join(format!("{name}.stl")), stl).unwrap();
        config += &format!("[[build.parts]]\nfile = '{name}.stl'\n");
    }
    std::fs::write(folder.path().join("build.toml"), config + IMAGING + tables).unwrap();
    folder
}

pub fn rise(part: &str, shape: &str, layers: [u32; 2], rise_um: [u32; 2]) -> String {
    format!(
        "[[simulate.detectors.rises]]\npart = '{part}'\nshape = '{shape}'\n\
         layers = {layers:?}\nrise_um = {rise_um:?}\n"
    )
}

/// Simulates the plate in `folder` with no random events, and judges it.
pub fn judged(folder: &Path, simulate: &str, replay: &str) -> Vec<Value> {
    let simulate = format!("simulate --config build.toml --out b.cap --event-rate 0 {simulate}");
    ebmon(folder, simulate.split_whitespace()).expect_status(0);
    let replay = format!("replay b.cap --config build.toml --json {replay}");
    ebmon(folder, replay.split_whitespace()).json_lines()
}

fn part<'a>(result: &'a Value, name: &str) -> &'a Value {
    let mut parts = result["parts"].as_array().unwrap().iter();
    parts.find(|part| part["name"] == name).unwrap()
}

#[track_caller]
fn assert_rise(result: &Value, name: &str, truth_um: f64) {
    let height = &part(result, name)["height"];
    let error = height["rise_um"].as_f64().unwrap() / truth_um - 1.0;
    assert!(error.abs() < 0.15, "{name} rose {truth_um} µm: {height}");
}

fn has_note(result: &Value, words: &str) -> bool {
    let mut notes = result["notes"].as_array().unwrap().iter();
    notes.any(|note| note.as_str().unwrap().contains(words))
}
