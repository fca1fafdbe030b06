//! `ebmon topography`, on real images and on drawn ones.

use std::path::Path;

use glam::{Vec2, Vec3};
use image::{ImageBuffer, Luma};
use nalgebra::{Matrix3, Vector3};
use tiff::decoder::{Decoder, DecodingResult};

use crate::support::{Finished, ebmon, shared_data};

type Image = ImageBuffer<Luma<u16>, Vec<u16>>;
type Heights = ImageBuffer<Luma<f32>, Vec<f32>>;

fn run(folder: &Path, images: &[Image], flags: &str) -> Finished {
    let mut line = format!("topography {flags}");
    for (number, image) in images.iter().enumerate() {
        image.save(folder.join(format!("{number}.png"))).unwrap();
        line += &format!(" {number}.png");
    }
    ebmon(folder, line.split(' '))
}

fn heights(images: &[Image], flags: &str) -> Heights {
    let folder = tempfile::tempdir().unwrap();
    run(folder.path(), images, &format!("--out h.tif {flags}")).expect_status(0);
    let preview = image::open(folder.path().join("h.preview.png")).unwrap();
    assert!(preview.color().has_color());
    let file = std::fs::File::open(folder.path().join("h.tif")).unwrap();
    let mut decoder = Decoder::new(file).unwrap();
    assert_eq!(decoder.dimensions().unwrap(), images[0].dimensions());
    let DecodingResult::F32(values) = decoder.read_image().unwrap() else {
        panic!("the heights are not 32-bit floats");
    };
    Heights::from_raw(images[0].width(), images[0].height(), values).unwrap()
}

/// A matt bed of 24 x 18 mm with a bright stripe, under small detectors of unequal gain.
fn drawn(azimuths_deg: &[f32], height_mm: impl Fn(Vec2) -> f32) -> Vec<Image> {
    let image = |(number, deg): (usize, &f32)| {
        let detector = (Vec2::from_angle(deg.to_radians()) * 60.0).extend(120.0);
        Image::from_fn(240, 180, |column, row| {
            let at = Vec2::new(column as f32 - 120.0, 90.0 - row as f32) / 10.0;
            let fall = |way: Vec2| (height_mm(at - way / 20.0) - height_mm(at + way / 20.0)) * 10.0;
            let normal = Vec3::new(fall(Vec2::X), fall(Vec2::Y), 1.0).normalize();
            let ray = detector - at.extend(0.0);
            let brightness = if at.x.abs() < 3.0 { 1.7 } else { 1.0 };
            let gain = 2e8 * (1.0 + 0.2 * number as f32);
            Luma([(gain * brightness * normal.dot(ray) / ray.length().powi(3)) as u16])
        })
    };
    azimuths_deg.iter().enumerate().map(image).collect()
}

#[test]
fn a_dome_has_its_height_and_the_bed_is_no_bowl() {
    let dome = |at: Vec2| 0.3 * (-at.distance_squared(Vec2::new(4.0, 2.0)) / 6.0).exp();
    for azimuths in [
        &[-30.0, 90.0, 210.0][..],
        &[45.0, 135.0, 225.0, 315.0],
        &[0.0, 90.0, 180.0],
    ] {
        let list = Vec::from_iter(azimuths.iter().map(f32::to_string)).join(",");
        let flags = format!("--azimuths-deg {list} --pixel-mm 0.1 --sensitivity 0.5");
        for (column, row, found) in heights(&drawn(azimuths, dome), &flags).enumerate_pixels() {
            let truth = dome(Vec2::new(column as f32 - 120.0, 90.0 - row as f32) / 10.0);
            assert!(
                (found[0] - truth).abs() < 0.01,
                "{list}: {found:?} at {column}, {row}"
            );
        }
    }
}

#[test]
fn images_that_make_no_height_are_refused_with_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    let mut images = drawn(&[0.0, 120.0, 240.0], |_| 0.0);
    let refuse = |images: &[Image], flags: &str, words: &[&str]| {
        let flags = format!("--pixel-mm 0.1 --azimuths-deg {flags}");
        run(folder.path(), images, &flags).expect_error(words);
    };
    refuse(&images, "0,120 --out h.tif", &["3 images", "2 directions"]);
    refuse(&images[..2], "0,120 --out h.tif", &["three or more"]);
    refuse(&images, "0,180,0 --out h.tif", &["well apart"]);
    refuse(&images, "0,120,240 --out ./1.png", &["1.png is an input"]);
    images[2].fill(0);
    refuse(&images, "0,120,240 --out h.tif", &["2.png is black"]);
    images[1] = Image::new(9, 8);
    refuse(
        &images,
        "0,120,240 --out h.tif",
        &["1.png is 9 x 8", "240 x 180"],
    );
}

/// The steepness of the plane through a triangle's middle, and the heights' deviation from it.
fn face(heights: &Heights, corners: [Vec2; 3]) -> (f64, f64) {
    let middle = corners.iter().sum::<Vec2>() / 3.0;
    let corners = corners.map(|corner| middle.lerp(corner, 0.75));
    let points = heights.enumerate_pixels().filter_map(|(x, y, height)| {
        let at = Vec2::new(x as f32, y as f32);
        let is_left =
            |n: usize| (corners[(n + 1) % 3] - corners[n]).perp_dot(at - corners[n]) > 0.0;
        ((0..3).all(is_left)).then(|| (Vector3::new(x.into(), y.into(), 1.0), f64::from(height[0])))
    });
    let points: Vec<(Vector3<f64>, f64)> = points.collect();
    let normal: Matrix3<f64> = points.iter().map(|(at, _)| at * at.transpose()).sum();
    let moments: Vector3<f64> = points.iter().map(|(at, height)| at * *height).sum();
    let plane = normal.try_inverse().unwrap() * moments;
    let squares = points
        .iter()
        .map(|(at, height)| (at.dot(&plane) - height).powi(2));
    (
        plane.xy().norm(),
        (squares.sum::<f64>() / points.len() as f64).sqrt(),
    )
}

#[test]
#[ignore = "needs ../shared/data/vickers"]
fn a_real_vickers_indent_has_four_flat_and_equally_steep_faces_however_it_is_turned_and_cropped() {
    // Read off the images: the tip, and the corners clockwise from the top.
    const TIP: Vec2 = Vec2::new(246.0, 253.0);
    const CORNERS: [[f32; 2]; 4] = [[265., 105.], [395., 266.], [238., 388.], [108., 240.]];
    let read = |name| image::open(shared_data(&format!("vickers/{name}.png"))).unwrap();
    let originals = ["A", "B", "C"].map(|name| read(name).into_luma16());
    // Each is the turn, the size, and where the tip then lies. What was not imaged is black.
    for (turn_deg, [width, height], tip) in [
        (0.0_f32, [500, 500], [246.0, 253.0]),
        (90.0, [420, 360], [170.0, 190.0]),
        (180.0, [310, 310], [155.0, 155.0]),
        (270.0, [333, 401], [160.0, 240.0]),
        (37.0, [500, 500], [250.0, 250.0]),
        (-125.0, [340, 340], [170.0, 170.0]),
        (50.0, [270, 270], [135.0, 135.0]),
    ] {
        // Rows run down, so this turns the scene anticlockwise.
        let (turn, tip) = (Vec2::from_angle(-turn_deg.to_radians()), Vec2::from(tip));
        let images = originals.each_ref().map(|original| {
            Image::from_fn(width, height, |x, y| {
                let from_tip = Vec2::new(x as f32, y as f32) - tip;
                let source = (TIP + Vec2::new(turn.x, -turn.y).rotate(from_tip))
                    .round()
                    .as_ivec2();
                *(original.get_pixel_checked(source.x as u32, source.y as u32))
                    .unwrap_or(&Luma([0]))
            })
        });
        let [a, b, c] = [210.0, 90.0, 330.0].map(|deg| deg + turn_deg);
        let heights = heights(&images, &format!("--azimuths-deg {a},{b},{c} --pixel-mm 1"));
        let corner = |n: usize| tip + turn.rotate(Vec2::from(CORNERS[n % 4]) - TIP);
        let faces = [0, 1, 2, 3].map(|n| face(&heights, [tip, corner(n), corner(n + 1)]));
        let depth = -f64::from(heights[(tip.x as u32, tip.y as u32)][0]);
        let [least, most] =
            [f64::min, f64::max].map(|end| faces.iter().map(|face| face.0).reduce(end).unwrap());
        let unevenness = faces.iter().map(|face| face.1 / depth).fold(0.0, f64::max);
        let spread = most / least - 1.0;
        println!(
            "{turn_deg}°: {depth:.1} deep, slopes within {spread:.3}, flat to {unevenness:.4}"
        );
        assert!(depth > 30.0 && spread < 0.1 && unevenness < 0.02);
    }
}
