//! Running the binary, and finding its inputs.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

/// What a finished run of `ebmon` left behind.
pub struct Finished {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    #[track_caller]
    pub fn expect_status(self, status: i32) -> Self {
        assert_eq!(
            self.status, status,
            "stdout: {}\nstderr: {}",
            self.stdout, self.stderr
        );
        self
    }

    /// Asserts that the command could not run, and that its message has each of `words`.
    #[track_caller]
    pub fn expect_error(self, words: &[&str]) {
        let stderr = self.expect_status(2).stderr;
        for word in words {
            assert!(stderr.contains(word), "no {word:?} in: {stderr}");
        }
    }

    pub fn json_lines(&self) -> Vec<Value> {
        self.stdout
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }
}

pub fn ebmon_command(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ebmon"));
    command.current_dir(folder);
    command
}

/// Runs `ebmon` in `folder` to its end.
pub fn ebmon<A: AsRef<OsStr>>(folder: &Path, args: impl IntoIterator<Item = A>) -> Finished {
    let output = ebmon_command(folder).args(args).output().unwrap();
    Finished {
        status: output.status.code().expect("ebmon was killed by a signal"),
        stdout: String::from_utf8(output.stdout).unwrap(),
        stderr: String::from_utf8(output.stderr).unwrap(),
    }
}

/// A path in the third-party test data, which lies beside the checkout.
pub fn shared_data(path: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../shared/data")
        .join(path);
    assert!(path.exists(), "{} is missing", path.display());
    path
}

/// An ASCII STL of boxes, each `[x_min, y_min, z_min, x_max, y_max, z_max]`.
pub fn boxes_stl(boxes: &[[f64; 6]]) -> String {
    // Bit n of a corner's number picks the maximum on axis n.
    const FACES: [[usize; 4]; 6] = [
        [0, 2, 3, 1],
        [4, 5, 7, 6],
        [0, 1, 5, 4],
        [2, 6, 7, 3],
        [0, 4, 6, 2],
        [1, 3, 7, 5],
    ];
    let mut text = String::from("solid boxes\n");
    for bounds in boxes {
        for triangle in FACES
            .iter()
            .flat_map(|&[a, b, c, d]| [[a, b, c], [a, c, d]])
        {
            text += "facet normal 0 0 0\nouter loop\n";
            for corner in triangle {
                let [x, y, z] = [0, 1, 2].map(|axis| bounds[axis + 3 * (corner >> axis & 1)]);
                text += &format!("vertex {x} {y} {z}\n");
            }
            text += "endloop\nendfacet\n";
        }
    }
    text + "endsolid boxes\n"
}
