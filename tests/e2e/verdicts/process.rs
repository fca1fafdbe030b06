use image::{GrayImage, Luma};
use serde_json::Value;

use crate::support::{ebmon, shared_data};

#[test]
#[ignore = "needs ../shared"]
fn every_pixel_agrees_with_imagej() {
    let out = tempfile::tempdir().unwrap();
    for sample in ["electron-8bit", "scan-16bit"] {
        let folder = shared_data("imagej").join(sample);
        let lowest_solid: Value =
            serde_json::from_slice(&std::fs::read(folder.join("lowest-solid-value.json")).unwrap())
                .unwrap();
        let theirs = |name: &str| image::open(folder.join(format!("{name}.png"))).unwrap();
        let ours = |name: &str| image::open(out.path().join(format!("{name}.png"))).unwrap();
        for (method, threshold) in ["sqrt", "classic", "stretch"]
            .into_iter()
            .flat_map(|method| [(method, "default"), (method, "otsu")])
        {
            let input = folder.join("input.png");
            ebmon(
                out.path(),
                [
                    "process",
                    input.to_str().unwrap(),
                    "--out",
                    ".",
                    "--equalise",
                    method,
                    "--threshold",
                    threshold,
                ],
            )
            .expect_status(0);
            assert!(ours("median") == theirs("median"), "{sample}");
            assert!(ours("equalised") == theirs(method), "{sample}, {method}");
            let to_16_bits = if sample.ends_with("8bit") { 257 } else { 1 };
            let lowest = lowest_solid[method][threshold].as_u64().unwrap() as u16 * to_16_bits;
            let mask: Vec<u8> = theirs(method)
                .into_luma16()
                .iter()
                .map(|&value| if value >= lowest { 255 } else { 0 })
                .collect();
            assert!(
                ours("binary").as_bytes() == mask,
                "{sample}, {method}, {threshold}"
            );
        }
    }
}

#[test]
fn solid_is_above_a_given_level_and_a_spark_is_filtered_out() {
    let folder = tempfile::tempdir().unwrap();
    let mut image = GrayImage::from_fn(20, 10, |x, _| Luma([if x < 15 { 100 } else { 101 }]));
    image.put_pixel(4, 4, Luma([255]));
    image.save(folder.path().join("in.png")).unwrap();
    let process = |options: &str| {
        ebmon(
            folder.path(),
            format!("process in.png --out out {options}").split(' '),
        )
    };
    assert_eq!(
        process("--equalise NONE --threshold 100")
            .expect_status(0)
            .stdout,
        "solid above 100: 25.0% of the image\n"
    );
    process("--threshold 256").expect_error(&["256", "in.png"]);
    process("--threshold median").expect_error(&["median", "otsu"]);
    process("--radius -1").expect_error(&["--radius"]);
}
