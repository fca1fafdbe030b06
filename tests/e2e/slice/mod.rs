//! `ebmon slice`

mod real_files;

use std::fs;
use std::path::Path;

use serde_json::json;
use tempfile::TempDir;

use crate::support::{Finished, boxes_stl, ebmon};

const VIEW: &str = "--fov -10,-10,10,10 --size 40x20";

/// Holds `steps.stl`: 8 x 4 mm up to 1 mm, then 2 x 4 mm up to 2 mm, at the top left of the view.
fn folder() -> TempDir {
    let folder = TempDir::new().unwrap();
    let steps = [
        [-10.0, 6.0, 0.0, -2.0, 10.0, 1.0],
        [-10.0, 6.0, 0.0, -8.0, 10.0, 2.0],
    ];
    fs::write(folder.path().join("steps.stl"), boxes_stl(&steps)).unwrap();
    folder
}

fn slice(folder: &TempDir, args: &str) -> Finished {
    ebmon(folder.path(), format!("slice {args}").split(' '))
}

fn solid_px(finished: Finished) -> Vec<u64> {
    let lines = finished.expect_status(0).json_lines();
    let count = |line: &serde_json::Value| line["solid_px"].as_u64().unwrap();
    lines.iter().map(count).collect()
}

fn bitmap(path: &Path) -> image::GrayImage {
    image::open(path).unwrap().into_luma8()
}

#[test]
#[cfg(target_os = "linux")]
fn a_mesh_too_large_for_the_memory_gets_a_message() {
    const TRIANGLES: u32 = 90_000_000;
    let folder = folder();
    let path = folder.path().join("vast.stl");
    fs::write(&path, [&[0; 80][..], &TRIANGLES.to_le_bytes()].concat()).unwrap();
    // The rest is a hole in the file, which takes no room on the disk.
    let file = fs::File::options().write(true).open(path).unwrap();
    file.set_len(84 + 50 * u64::from(TRIANGLES)).unwrap();
    let script = format!("ulimit -v 1000000; exec \"$0\" slice vast.stl {VIEW} --z 1 --out a.png");
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_ebmon")]);
    shell
        .current_dir(folder.path())
        .env("RAYON_NUM_THREADS", "2");
    let output = shell.output().unwrap();
    let error = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(2), "{error}");
    assert!(error.contains("vast.stl: it is too large for the memory"));
}

#[test]
fn each_page_of_a_stack_is_a_layer() {
    let folder = folder();
    fs::create_dir(folder.path().join("stacks")).unwrap();
    let write = |name: &str, levels: &[u8]| {
        let file = fs::File::create(folder.path().join("stacks").join(name)).unwrap();
        let mut tiff = tiff::encoder::TiffEncoder::new(file).unwrap();
        for &level in levels {
            (tiff.write_image::<tiff::encoder::colortype::Gray8>(2, 1, &[0, level])).unwrap();
        }
    };
    let run = |model| {
        slice(
            &folder,
            &format!("{model} --fov 0,0,2,1 --size 2x1 --layer-mm 1 --json"),
        )
    };
    write("1.tif", &[255, 0, 3]);
    assert_eq!(solid_px(run("stacks/1.tif")), [1, 0, 1]);
    write("2.tif", &[0, 1]);
    write("6.tif", &[1]);
    assert_eq!(solid_px(run("stacks")), [1, 0, 1, 0, 1, 1]);
    write("9.tif", &[1]);
    run("stacks").expect_error(&["no bitmap for layer 7"]);
}

#[test]
fn one_bitmap_has_its_first_row_at_the_top() {
    let folder = folder();
    slice(&folder, &format!("steps.stl {VIEW} --z 1 --out new/a.png")).expect_status(0);
    let expected = |x, y| image::Luma([if x < 16 && y < 4 { 255 } else { 0 }]);
    let expected = image::GrayImage::from_fn(40, 20, expected);
    assert_eq!(bitmap(&folder.path().join("new/a.png")), expected);
    let below = slice(
        &folder,
        &format!("steps.stl {VIEW} --z -1 --out a.png --json"),
    );
    assert_eq!(solid_px(below), [0]);
}

#[test]
fn a_stack_reports_each_layer_by_its_top() {
    let finished = slice(
        &folder(),
        &format!("steps.stl {VIEW} --layer-mm 0.7 --json"),
    );
    let expected = [
        json!({"layer": 1, "z_mm": 0.7, "solid_px": 64}),
        json!({"layer": 2, "z_mm": 1.4, "solid_px": 16}),
        json!({"layer": 3, "z_mm": 2.1, "solid_px": 16}),
    ];
    assert_eq!(finished.expect_status(0).json_lines(), expected);
}

#[test]
fn a_schedule_file_sets_the_layers() {
    let folder = folder();
    fs::write(
        folder.path().join("layers.txt"),
        "z_mm\r\n0.2\r\n1.6\r\n2\r\n",
    )
    .unwrap();
    let finished = slice(
        &folder,
        &format!("steps.stl {VIEW} --schedule layers.txt --json"),
    );
    assert_eq!(solid_px(finished), [64, 64, 16]);
}

#[test]
fn a_written_stack_reads_back_as_a_part_unless_a_layer_is_lost() {
    let folder = folder();
    slice(&folder, &format!("steps.stl {VIEW} --layer-mm 0.5 --out a")).expect_status(0);
    let again = format!("a {VIEW} --layer-mm 0.5 --out b --json");
    assert_eq!(solid_px(slice(&folder, &again)), [64, 64, 16, 16]);
    let [a, b] = ["a", "b"].map(|name| folder.path().join(name).join("00003.png"));
    assert_eq!(bitmap(&a), bitmap(&b));

    fs::write(&a, "not a picture").unwrap();
    slice(&folder, &again).expect_error(&["00003.png"]);
    fs::remove_file(&a).unwrap();
    slice(&folder, &again).expect_error(&["no bitmap for layer 3"]);
}

#[test]
fn supports_are_not_solid_and_are_drawn_only_on_request() {
    let folder = folder();
    let slices = "$$HEADERSTART$$UNITS/1$$HEADEREND$$LAYER/1$$POLYLINE/1,2,2,-9,0.5,9,0.5";
    fs::write(folder.path().join("wall.cli"), slices).unwrap();
    for (flag, grey) in [("", 0), (" --supports", 127)] {
        let args = format!("wall.cli steps.stl {VIEW} --z 0.5 --out a.png --json{flag}");
        assert_eq!(solid_px(slice(&folder, &args)), [64]);
        assert_eq!(bitmap(&folder.path().join("a.png"))[(20, 9)].0, [grey]);
    }
}

#[test]
fn what_is_past_a_limit_or_absent_is_refused() {
    let folder = folder();
    let cases = [
        (
            "steps.stl --fov 0,0,1,1 --size 99999x9 --layer-mm 1",
            "16384",
        ),
        (
            "steps.stl --fov 1,0,0,1 --size 9x9 --layer-mm 1",
            "field of view",
        ),
        (
            "steps.stl --fov 0,0,1,1 --size 9x9 --layer-mm 1e-6",
            "200000 layers",
        ),
        (
            "steps.stl --fov 0,0,1,1 --size 9x9 --layer-mm -1",
            "above zero",
        ),
        (
            "steps.stl --fov 0,0,1,1 --size 9x9 --z nan --out a.png",
            "a height",
        ),
        (
            "absent.stl --fov 0,0,1,1 --size 9x9 --layer-mm 1",
            "absent.stl",
        ),
    ];
    for (args, words) in cases {
        slice(&folder, args).expect_error(&[words]);
    }
}

/// The file is sparse, so it takes no room.
#[cfg(unix)]
#[test]
fn too_many_triangles_are_refused_unread() {
    let folder = folder();
    let file = fs::File::create(folder.path().join("vast.stl")).unwrap();
    file.set_len(84 + 50 * 100_000_001).unwrap();
    let finished = slice(&folder, &format!("vast.stl {VIEW} --layer-mm 1"));
    finished.expect_error(&["vast.stl", "the limit is 100000000"]);
}
