//! Wang's detectors, through the whole pipeline.

use crate::simulate::Bench;

#[test]
fn the_texture_filter_tells_ridged_melt_from_powder() {
    expect_only_texture_to_tell("melt_ridges = 0.3\npowder_grain = 0.1");
}

#[test]
fn the_texture_filter_tells_smooth_melt_from_grainy_powder() {
    expect_only_texture_to_tell("melt_ridges = 0\npowder_grain = 0.3\nnoise = 0.06");
}

fn expect_only_texture_to_tell(textures: &str) {
    let machine = format!("[simulate]\nmelt = 'same'\n{textures}\n");
    let (plain, filtered) = (
        Bench::new(&machine),
        Bench::new(&format!("{machine}[detectors]\ntexture = true")),
    );
    for bench in [&plain, &filtered] {
        bench
            .simulate("--layers 1-5 --event-rate 0 --at 2=unfused,4=flake")
            .expect_status(0);
    }
    filtered.expect_no_grave_mistake();
    let score = &plain.evaluate()["score"];
    assert!(
        score["right_verdicts"]["count"].as_u64() <= Some(2),
        "no go without it"
    );
    assert_eq!(score["false_go"]["count"], 0);
}

#[test]
fn the_difference_finds_a_new_faint_patch_and_not_a_lasting_one() {
    let findings = |tables: &str| {
        let bench = Bench::new(tables);
        bench.run("slice block.stl slab.stl pin.stl wall.stl --fov -10,-10,10,10 --size 400x400 --z 1 --out design.png").expect_status(0);
        let design = image::load_from_memory(&bench.read("design.png"))
            .unwrap()
            .into_luma8();
        let mut rng = fastrand::Rng::with_seed(1);
        // Each patch is 0.6 mm square, and darker than the melt by 0.16 of the contrast.
        for (name, patches) in [
            ("1.png", &[(100, 80)][..]),
            ("2.png", &[(100, 80), (260, 80)]),
        ] {
            let frame = image::GrayImage::from_fn(400, 400, |x, y| {
                let is_patch = |&(left, top): &(u32, u32)| {
                    (left..left + 12).contains(&x) && (top..top + 12).contains(&y)
                };
                let melt = if patches.iter().any(is_patch) {
                    84
                } else {
                    100
                };
                [60 + design[(x, y)][0] / 255 * melt + rng.u8(..20)].into()
            });
            frame.save(bench.0.path().join(name)).unwrap();
        }
        bench
            .run("inspect 1.png 2.png --config build.toml --json")
            .json_lines()[1]["findings"]
            .clone()
    };
    assert_eq!(findings(""), serde_json::json!([]));
    let found = findings("[detectors]\ndifference = true\ndifference_threshold = 0.1");
    assert_eq!(found.as_array().unwrap().len(), 1, "{found}");
    let number = |pointer| found.pointer(pointer).unwrap().as_f64().unwrap();
    assert_eq!(found[0]["kind"], "missing");
    assert!((0.15..0.45).contains(&number("/0/area_mm2")), "{found}");
    assert!(
        (number("/0/centre_mm/0") - 3.3).hypot(number("/0/centre_mm/1") - 5.7) < 0.1,
        "{found}"
    );
}
