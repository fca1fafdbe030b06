//! `simulate`, `evaluate`, `demo` and `calibrate`.

mod calibrate;
mod capture;
mod evaluate;
#[cfg(unix)]
mod live;

use std::fs;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::{Finished, boxes_stl, ebmon};

/// A folder with `build.toml`: two blocks, a pin and a thin wall, 50 layers high.
pub struct Bench(pub TempDir);

impl Bench {
    /// `tables` goes on from the `[imaging]` table.
    pub fn new(tables: &str) -> Self {
        let bench = Self(tempfile::tempdir().unwrap());
        let parts = [
            ("block", [-7.0, 0.0, 0.0, -1.0, 7.0, 2.5]),
            ("slab", [1.0, 2.5, 0.0, 7.0, 7.0, 2.5]),
            ("pin", [3.0, -2.5, 0.0, 6.0, 0.0, 2.5]),
            ("wall", [-7.0, -6.0, 0.0, 5.0, -5.65, 2.5]),
        ];
        let mut config = String::new();
        for (name, bounds) in parts {
            bench.write(&format!("{name}.stl"), boxes_stl(&[bounds]));
            config += &format!("[[build.parts]]\nfile = '{name}.stl'\n");
        }
        config += "[imaging]\nfov_mm = [-10, -10, 10, 10]\nsize_px = [400, 400]\n";
        bench.write("build.toml", config + tables);
        bench
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    pub fn run(&self, command: &str) -> Finished {
        ebmon(self.0.path(), command.split_whitespace())
    }

    /// Writes `test.cap` and `test.truth.jsonl`.
    pub fn simulate(&self, flags: &str) -> Finished {
        self.run(&format!(
            "simulate --config build.toml --out test.cap {flags}"
        ))
    }

    pub fn truth(&self) -> Vec<Value> {
        let lines = self.read("test.truth.jsonl");
        serde_json::Deserializer::from_slice(&lines)
            .into_iter()
            .map(Result::unwrap)
            .collect()
    }

    /// Replays `test.cap`, and returns what `evaluate --json` says of the results.
    pub fn evaluate(&self) -> Value {
        self.write(
            "results.jsonl",
            self.run("replay test.cap --config build.toml --json")
                .stdout,
        );
        let scored = self.run("evaluate results.jsonl --truth test.truth.jsonl --json");
        scored.expect_status(0).json_lines().remove(0)
    }

    #[track_caller]
    pub fn expect_no_grave_mistake(&self) {
        let report = self.evaluate();
        let grave: Vec<_> = report["mistakes"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|mistake| mistake["grave"] == true)
            .collect();
        assert!(grave.is_empty(), "{grave:#?}");
    }
}
