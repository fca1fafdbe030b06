//! `ebmon plan`, and the routes that serve the plan.

mod estimate;
mod exposure;
mod gcode;
mod hatch;
mod layers;
mod obp;
mod read_back;
mod refusals;
mod repair;
mod routes;

use std::path::PathBuf;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::{Finished, boxes_stl, ebmon, shared_data};

/// A folder with a few models in it.
struct Workshop(TempDir);

impl Workshop {
    fn new() -> Self {
        let workshop = Self(tempfile::tempdir().unwrap());
        workshop.write("block.stl", boxes_stl(&[[-10., -5., 0., 10., 5., 2.]]));
        // Four bars that overlap at the corners, round a hole of 12 x 12 mm.
        let frame = [
            [0., 0., 0., 20., 4., 2.],
            [0., 16., 0., 20., 20., 2.],
            [0., 0., 0., 4., 20., 2.],
            [16., 0., 0., 20., 20., 2.],
        ];
        workshop.write("frame.stl", boxes_stl(&frame));
        workshop.write("arch.stl", block_with_rounded_top());
        workshop
    }

    /// With one of the real meshes as `real.stl`.
    fn with_real(mesh: &str) -> Self {
        let (workshop, mesh) = (Self::new(), shared_data(&format!("meshes/{mesh}")));
        std::fs::copy(mesh, workshop.path("real.stl")).unwrap();
        workshop
    }

    /// `more` follows the part's keys.
    fn configure(&self, name: &str, model: &str, more: &str) {
        let imaging = "[imaging]\nfov_mm = [-15, -15, 25, 25]\nsize_px = [400, 400]";
        let build = format!("[build]\nlayer_thickness_mm = 0.2\n[[build.parts]]\nfile = '{model}'");
        self.write(name, format!("{imaging}\n{build}\n{more}\n"));
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn run(&self, command: &str) -> Finished {
        ebmon(self.0.path(), command.split_whitespace())
    }

    /// The summary of a subcommand of `plan`.
    #[track_caller]
    fn plan(&self, command: &str) -> Value {
        let finished = self.run(&format!("plan {command} --json")).expect_status(0);
        finished.json_lines().remove(0)
    }
}

#[track_caller]
fn assert_near(value: &Value, expected: f64, share: f64) {
    let value = value.as_f64().unwrap();
    assert!(
        (value / expected - 1.0).abs() <= share,
        "{value} is not {expected}"
    );
}

/// As high as Wang's bench model: 4 mm of wall under a half cylinder of radius 10 mm, 10 mm long.
fn block_with_rounded_top() -> String {
    let arc = (0..=180).map(|degrees| f64::from(degrees).to_radians());
    let mut profile = vec![[-10.0, 0.0], [10.0, 0.0]];
    profile.extend(arc.map(|angle| [10.0 * angle.cos(), 4.0 + 10.0 * angle.sin()]));
    let mut text = String::from("solid arch\n");
    for (index, &a) in profile.iter().enumerate() {
        let (b, middle) = (profile[(index + 1) % profile.len()], [0.0, 4.0]);
        for triangle in [
            [(middle, 0), (a, 0), (b, 0)],
            [(middle, 10), (b, 10), (a, 10)],
            [(a, 0), (a, 10), (b, 10)],
            [(a, 0), (b, 10), (b, 0)],
        ] {
            let corners = triangle.map(|([x, z], y)| format!("vertex {x} {y} {z}\n"));
            text += &format!(
                "facet normal 0 0 0\nouter loop\n{}endloop\nendfacet\n",
                corners.concat()
            );
        }
    }
    text + "endsolid arch\n"
}
