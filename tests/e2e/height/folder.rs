//! A folder with a file for each detector. The images are drawn here, and not by the simulator.

use glam::Vec2;
use image::{ImageBuffer, Luma};

use super::{HEIGHT, assert_rise, has_note, plate};
use crate::support::ebmon;

#[test]
fn the_files_of_a_layers_detectors_are_one_frame_and_one_that_is_absent_is_dead() {
    let folder = plate(&format!("{HEIGHT}file_marks = ['E', 'N', 'W', 'S']"));
    let frames = folder.path().join("frames");
    std::fs::create_dir(&frames).unwrap();
    let mut rng = fastrand::Rng::with_seed(1);
    for (mark, way) in [
        ("E", Vec2::X),
        ("n", Vec2::Y),
        ("W", -Vec2::X),
        ("S", -Vec2::Y),
    ] {
        let image = ImageBuffer::from_fn(600, 600, |column, row| {
            let at = Vec2::new(column as f32 - 299.5, 299.5 - row as f32) / 20.0;
            let is_in = |middle: [f32; 2], half: [f32; 2]| {
                (at - Vec2::from(middle)).abs().cmplt(half.into()).all()
            };
            let is_melt = is_in([-7.0, -2.0], [5.0, 6.0])
                || is_in([7.0, 2.0], [5.0, 6.0])
                || is_in([0.0, 11.3], [10.0, 0.3]);
            let from_top = at - Vec2::new(7.0, 2.0);
            let fall = from_top * 0.3 * 2.0 / 5.0 * (-from_top.length_squared() / 5.0).exp();
            let level = if is_melt { 2000.0 } else { 1200.0 };
            Luma([(level * (1.0 + 0.83 * way.dot(fall)) + 60.0 * rng.f32()) as u16])
        });
        for layer in (1..=2).filter(|&layer| (layer, mark) != (2, "E")) {
            image
                .save(frames.join(format!("layer{layer}_{mark}.png")))
                .unwrap();
        }
    }
    let inspect = |images: &str| {
        let line = format!("inspect {images} --config build.toml --json");
        ebmon(folder.path(), line.split(' ')).json_lines()
    };
    let results = inspect("frames");
    assert_eq!(results.len(), 2);
    assert_rise(&results[0], "right", 300.0);
    assert!(has_note(&results[1], "detector 1 gave no picture"));
    assert_eq!(
        [&results[0]["verdict"], &results[1]["verdict"]],
        ["no-go", "go"]
    );

    let listed = inspect(
        &["E", "S", "W", "n"]
            .map(|mark| format!("frames/layer1_{mark}.png"))
            .join(" "),
    );
    assert_eq!(listed, results[..1]);
}
