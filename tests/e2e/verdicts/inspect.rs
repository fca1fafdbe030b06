use std::path::Path;

use image::{DynamicImage, GrayImage, Luma};
use serde_json::json;
use tiff::encoder::{TiffEncoder, colortype::RGB16};

use crate::support::{Finished, boxes_stl, ebmon};

fn is_part(x: u32, y: u32) -> bool {
    (30..90).contains(&x) && (20..70).contains(&y)
}

fn is_hole(x: u32, y: u32) -> bool {
    (50..70).contains(&x) && (35..45).contains(&y)
}

/// A folder with `mask.png`, and a scan of it with a hole of 2 mm² at 0.1 mm a pixel.
fn holed_part() -> (tempfile::TempDir, DynamicImage) {
    let folder = tempfile::tempdir().unwrap();
    GrayImage::from_fn(120, 100, |x, y| Luma([u8::from(is_part(x, y))]))
        .save(folder.path().join("mask.png"))
        .unwrap();
    let mut rng = fastrand::Rng::with_seed(1);
    let scan = GrayImage::from_fn(120, 100, |x, y| {
        Luma([rng.u8(60..80) + 100 * u8::from(is_part(x, y) && !is_hole(x, y))])
    });
    (folder, scan.into())
}

fn inspect(folder: &Path, arguments: &str) -> Finished {
    ebmon(folder, format!("inspect {arguments}").split(' '))
}

#[test]
fn every_format_depth_and_colour_gives_the_same_finding() {
    let (folder, scan) = holed_part();
    let path = |name| folder.path().join(name);
    let mut tiff = TiffEncoder::new(std::fs::File::create(path("deep.tif")).unwrap()).unwrap();
    tiff.write_image::<RGB16>(120, 100, &scan.to_rgb16())
        .unwrap();
    let saved = [
        ("grey.png", scan.clone()),
        ("deep.png", scan.to_luma16().into()),
        ("alpha.png", scan.to_rgba8().into()),
        ("colour.bmp", scan.to_rgb8().into()),
        ("colour.jpg", scan.to_rgb8().into()),
    ]
    .map(|(name, image)| {
        image.save(path(name)).unwrap();
        name
    });
    for name in saved.into_iter().chain(["deep.tif"]) {
        // The content decides the format, whatever the name says.
        std::fs::rename(path(name), path("SCAN.DAT")).unwrap();
        let result = &inspect(
            folder.path(),
            "SCAN.DAT --reference mask.png --pixel-mm 0.1 --json",
        )
        .expect_status(1)
        .json_lines()[0];
        assert_eq!(result["findings"].as_array().unwrap().len(), 1, "{name}");
        assert_eq!(
            result["findings"][0]["bbox_mm"],
            json!([5.0, 5.5, 7.0, 6.5]),
            "{name}"
        );
    }
    assert_eq!(
        std::fs::read_dir(folder.path()).unwrap().count(),
        2,
        "nothing is written without --out"
    );
}

#[test]
fn images_are_layers_in_order_and_out_gets_five_pictures_of_each() {
    let (folder, scan) = holed_part();
    let path = folder.path();
    scan.save(path.join("scan.png")).unwrap();
    std::fs::write(
        path.join("part.stl"),
        boxes_stl(&[[3.0, 3.0, 0.0, 9.0, 8.0, 1.0]]),
    )
    .unwrap();
    let config = "[[build.parts]]\nfile = 'part.stl'\n[imaging]\nfov_mm = [0, 0, 12, 10]\nsize_px = [120, 100]\n[gauge]\nno_go_area_mm2 = 3";
    std::fs::write(path.join("build.toml"), config).unwrap();
    let results = inspect(
        path,
        "scan.png scan.png --config build.toml --layer 7 --out out --json",
    )
    .expect_status(0)
    .json_lines();
    assert_eq!(
        [
            &results[1]["layer"],
            &results[1]["z_mm"],
            &results[1]["findings"][0]["part"]
        ],
        [&json!(8), &json!(0.4), &json!("part")]
    );
    let picture =
        |name: &str| image::open(path.join(format!("out/layers/00008/{name}.png"))).unwrap();
    assert!(picture("raw") == scan);
    let at_hole = ["binary", "reference"].map(|name| picture(name).into_luma8()[(60, 40)][0]);
    assert_eq!(at_hole, [0, 255]);
    assert_eq!(
        [picture("processed").width(), picture("deviation").width()],
        [120; 2]
    );
}

#[test]
fn bad_input_is_named() {
    let (folder, scan) = holed_part();
    let path = folder.path();
    scan.crop_imm(0, 0, 50, 40)
        .save(path.join("small.png"))
        .unwrap();
    std::fs::write(path.join("notes.txt"), "not a picture").unwrap();
    std::fs::write(
        path.join("cut.png"),
        &std::fs::read(path.join("small.png")).unwrap()[..200],
    )
    .unwrap();
    for (image, cause) in [
        ("small.png", "50 x 40"),
        ("notes.txt", "not a PNG"),
        ("cut.png", "cannot read"),
        ("absent.png", "cannot read"),
    ] {
        inspect(
            path,
            &format!("{image} --reference mask.png --pixel-mm 0.1"),
        )
        .expect_error(&[image, cause]);
    }
    inspect(path, "mask.png --reference mask.png --pixel-mm -1").expect_error(&["--pixel-mm"]);
    inspect(path, "mask.png --reference mask.png").expect_error(&["--pixel-mm"]);
}

#[test]
fn a_photograph_under_a_lamp_with_parts_on_under_a_hundredth_of_it_is_judged() {
    let folder = tempfile::tempdir().unwrap();
    let is_near_lamp = |x: u32, y: u32| (150..190).contains(&x) && (150..180).contains(&y);
    let is_in_shade = |x: u32, y: u32| x.abs_diff(560).pow(2) + y.abs_diff(420).pow(2) < 400;
    let mask = GrayImage::from_fn(640, 480, |x, y| {
        Luma([255 * u8::from(is_near_lamp(x, y) || is_in_shade(x, y))])
    });
    mask.save(folder.path().join("mask.png")).unwrap();
    let mut rng = fastrand::Rng::with_seed(2);
    for (name, has_both) in [("good.jpg", true), ("bad.jpg", false)] {
        let photograph = image::RgbImage::from_fn(640, 480, |x, y| {
            let light = 0.35
                + 0.75
                    * (-((x.abs_diff(170).pow(2) + y.abs_diff(200).pow(2)) as f32) / 80_000.0)
                        .exp();
            let is_melt = is_near_lamp(x, y) || (has_both && is_in_shade(x, y));
            let value = light
                * if is_melt {
                    170.0 + 8.0 * rng.f32()
                } else {
                    105.0 + 30.0 * rng.f32()
                };
            [0.95, 1.0, 1.05].map(|tint| (value * tint) as u8).into()
        });
        photograph.save(folder.path().join(name)).unwrap();
    }
    let judged = |name: &str| {
        inspect(
            folder.path(),
            &format!("{name} --reference mask.png --pixel-mm 0.1 --json"),
        )
        .json_lines()
        .remove(0)
    };
    let (good, bad) = (judged("good.jpg"), judged("bad.jpg"));
    assert_eq!(
        [&good["verdict"], &good["findings"]],
        [&json!("go"), &json!([])]
    );
    assert_eq!(
        [&bad["verdict"], &bad["findings"][0]["class"]],
        [&json!("no-go"), &json!("lost-feature")]
    );
}
