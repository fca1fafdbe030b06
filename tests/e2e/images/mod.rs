//! Image files as other programs save them.

use std::path::Path;
use std::process::Command;

use crate::support::ebmon;

/// The picture `kind` that `inspect` makes, spread from 0 to 1.
fn picture(folder: &Path, frame: &str, mask: &str, kind: &str) -> Vec<f32> {
    let arguments = format!("inspect {frame} --reference {mask} --pixel-mm 0.1 --out out");
    ebmon(folder, arguments.split(' ')).expect_status(0);
    let image = image::open(folder.join(format!("out/layers/00001/{kind}.png"))).unwrap();
    let levels = image.into_luma16().into_raw();
    let (low, high) = (*levels.iter().min().unwrap(), *levels.iter().max().unwrap());
    let spread = |&level: &u16| f32::from(level - low) / f32::from(high - low);
    levels.iter().map(spread).collect()
}

#[test]
#[ignore = "needs Python with tifffile, imagecodecs and Pillow"]
fn every_form_of_a_frame_and_of_a_mask_gives_the_same_pixels() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/e2e/images/make.py");
    let made = Command::new("python3")
        .arg(script)
        .current_dir(folder)
        .status();
    assert!(made.unwrap().success());
    for (forms, kind) in [("frames", "raw"), ("masks", "reference")] {
        let expected = picture(folder, "frame.png", "mask.png", kind);
        for entry in folder.join(forms).read_dir().unwrap() {
            let form = format!("{forms}/{}", entry.unwrap().file_name().display());
            let read = match forms {
                "frames" => picture(folder, &form, "mask.png", kind),
                _ => picture(folder, "frame.png", &form, kind),
            };
            let is_same = read
                .iter()
                .zip(&expected)
                .all(|(a, b)| (a - b).abs() < 0.002);
            assert!(is_same, "{form}");
        }
    }
}
