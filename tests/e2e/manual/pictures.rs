//! The pictures of `docs/findings.md`. With `EBMON_WRITE_PICTURES` set, the test writes them anew.

use std::fs;
use std::path::Path;

use image::imageops::{self, FilterType};
use image::{Rgb, RgbImage};

use super::in_project;
use crate::support::{boxes_stl, ebmon};

/// Each picture's name, which is a class of finding or a cause, with the simulator's event that
/// makes it and the image that marks it.
const PICTURES: [(&str, &str, &str); 15] = [
    ("pore", "pores", "deviation"),
    ("unfused-area", "unfused", "deviation"),
    ("short-feed", "short-feed", "deviation"),
    ("lost-feature", "lost-wall", "deviation"),
    ("displaced-part", "displaced-part", "deviation"),
    ("fallen-metallisation", "flake", "deviation"),
    ("thin-feature", "thin-features", "deviation"),
    ("thick-feature", "thick-features", "deviation"),
    ("closed-channel", "closed-channels", "deviation"),
    ("porous", "porous", "surface"),
    ("bulging", "bulging", "surface"),
    ("dull", "dull", "surface"),
    ("bright-patch", "bright-patch", "surface"),
    ("unmelted", "slits", "deviation"),
    ("coverage", "half-lost", "deviation"),
];

const MACHINE: &str = "[imaging]
fov_mm = [-15, -15, 15, 15]
size_px = [600, 600]
equalise = 'none'

[simulate]
noise = 0.06
";

const SIDE_PX: u32 = 300;
/// Fewer greys make a file much smaller, and these steps are about as large as the noise.
const GREY_STEP: u8 = 8;

/// A plate with something for each event to spoil.
fn write_build(folder: &Path) {
    // Four boxes make a strut that is nearly round.
    let strut = |index: u8| {
        let (x, y) = (f64::from(4 + index % 4 * 2), f64::from(5 + index / 4 * 2));
        let halves = [(0.3, 0.1), (0.25, 0.2), (0.2, 0.25), (0.1, 0.3)];
        halves.map(|(dx, dy)| [x - dx, y - dy, x + dx, y + dy])
    };
    let halves = vec![[-12.0, -12.0, -7.25, -3.0], [-6.75, -12.0, -2.0, -3.0]];
    let mut config = String::new();
    for (name, boxes) in [
        ("block", vec![[-12.0, 1.0, -1.0, 12.0]]),
        ("channel", halves),
        ("struts", (0..16).flat_map(strut).collect()),
        ("wall", vec![[2.0, 1.0, 12.0, 1.4]]),
        ("pin", vec![[2.0, -10.0, 6.0, -6.0]]),
        ("post", vec![[9.0, -5.0, 13.0, -1.0]]),
    ] {
        let standing = |[x0, y0, x1, y1]: [f64; 4]| [x0, y0, 0.0, x1, y1, 2.0];
        let model = boxes_stl(&Vec::from_iter(boxes.into_iter().map(standing)));
        fs::write(folder.join(format!("{name}.stl")), model).unwrap();
        config += &format!("[[build.parts]]\nfile = '{name}.stl'\n");
    }
    fs::write(folder.join("build.toml"), config + MACHINE).unwrap();
}

/// A layer's processed frame, beside the image that marks it.
fn side_by_side(images: &Path, marked: &str) -> RgbImage {
    let read = |name: &str, filter| {
        let image = image::open(images.join(format!("{name}.png"))).unwrap();
        image.resize(SIDE_PX, SIDE_PX, filter).into_rgb8()
    };
    let mut frame = read("processed", FilterType::Triangle);
    frame.iter_mut().for_each(|grey| *grey -= *grey % GREY_STEP);
    let mut picture = RgbImage::new(2 * SIDE_PX, SIDE_PX);
    imageops::replace(&mut picture, &frame, 0, 0);
    let marked = read(marked, FilterType::Nearest);
    imageops::replace(&mut picture, &marked, SIDE_PX.into(), 0);
    picture
}

fn save_with_palette(picture: &RgbImage, path: &Path) {
    let mut palette: Vec<[u8; 3]> = picture.pixels().map(|pixel| pixel.0).collect();
    palette.sort_unstable();
    palette.dedup();
    let index = |Rgb(colour): &Rgb<u8>| u8::try_from(palette.binary_search(colour).unwrap());
    let indices = Vec::from_iter(picture.pixels().map(|pixel| index(pixel).unwrap()));
    let file = fs::File::create(path).unwrap();
    let mut encoder = png::Encoder::new(file, picture.width(), picture.height());
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(palette.as_flattened());
    encoder.set_compression(png::Compression::High);
    encoder.set_filter(png::Filter::NoFilter);
    let mut writer = encoder.write_header().unwrap();
    writer.write_image_data(&indices).unwrap();
}

#[test]
fn each_picture_is_of_a_layer_that_gets_its_name() {
    let folder = tempfile::tempdir().unwrap();
    let run = |command: &str| ebmon(folder.path(), command.split(' '));
    write_build(folder.path());
    // A clean layer comes between each two.
    let pictured = Vec::from_iter((3..).step_by(2).zip(PICTURES));
    let at = |(layer, (_, event, _)): &(usize, (&str, &str, &str))| format!("{layer}={event}");
    run(&format!(
        "simulate --config build.toml --out capture --event-rate 0 --layers 1-{} --at {}",
        2 + 2 * PICTURES.len(),
        Vec::from_iter(pictured.iter().map(at)).join(",")
    ))
    .expect_status(0);
    let results = run("replay capture --config build.toml --json --out out").json_lines();

    let page = fs::read_to_string(in_project("docs/findings.md")).unwrap();
    for (layer, (name, _, marked)) in pictured {
        let result = &results[layer - 1];
        let has = |list: &str, key: &str| {
            let mut items = result[list].as_array().unwrap().iter();
            items.any(|item| item[key] == name)
        };
        let is_named = has("findings", "class") || has("causes", "kind");
        assert!(is_named, "no {name} in {result}");
        let file = format!("findings/{name}.png");
        assert!(page.contains(&file), "the page has no {file}");
        if std::env::var_os("EBMON_WRITE_PICTURES").is_some() {
            let images = folder.path().join(format!("out/layers/{layer:05}"));
            let path = in_project("docs").join(file);
            save_with_palette(&side_by_side(&images, marked), &path);
        }
    }
}
