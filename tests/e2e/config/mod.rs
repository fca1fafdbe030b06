//! The configuration file, as `ebmon check` reads it.

use std::fs;

use crate::support::{Finished, boxes_stl, ebmon};

const CONFIG: &str = "[[build.parts]]
file = 'Teile\\Hüfte.stl'

[imaging]
fov_mm = [0, 0, 20, 20]
size_px = [40, 40]
";

/// Runs from above the configuration's folder, to show that paths are relative to the file.
fn check(config: impl AsRef<[u8]>) -> Finished {
    let folder = tempfile::tempdir().unwrap();
    let parts = folder.path().join("job/Teile");
    fs::create_dir_all(&parts).unwrap();
    let block = boxes_stl(&[[1.0, 1.0, 0.0, 11.0, 11.0, 1.0]]);
    fs::write(parts.join("Hüfte.stl"), block).unwrap();
    fs::write(folder.path().join("job/build.toml"), config).unwrap();
    ebmon(folder.path(), ["check", "--config", "job/build.toml"])
}

#[test]
fn a_file_saved_on_windows_finds_its_parts() {
    let text = CONFIG.replace('\n', "\r\n").replace("imaging", "Imaging");
    let marked = format!("\u{feff}{text}");
    let utf16 = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let legacy = text.chars().map(|c| c as u8).collect();
    for bytes in [marked.into_bytes(), utf16, legacy] {
        assert!(check(bytes).expect_status(0).stdout.contains("Hüfte"));
    }
}

#[test]
fn an_unknown_key_names_the_file_the_line_and_the_nearest_key() {
    let finished = check(format!("{CONFIG}[gauge]\nedge_tolerance = 0.2\n"));
    finished.expect_error(&["build.toml", "line 8", "did you mean `edge_tolerance_mm`"]);
}

#[test]
fn what_is_missing_is_named() {
    check(CONFIG.replace("size_px", "# ")).expect_error(&["line 4", "`size_px` is missing"]);
    check(CONFIG.replace("Hüfte", "Knie")).expect_error(&["Knie.stl"]);
    check("").expect_error(&["build.toml", "`build` is missing"]);
}

#[test]
fn a_line_that_does_not_parse_is_not_quoted() {
    let stderr = check(format!("{CONFIG}[http]\ntoken = \"s3cret\n"))
        .expect_status(2)
        .stderr;
    assert!(
        stderr.contains("line 8") && !stderr.contains("s3cret"),
        "{stderr}"
    );
}
