//! Wang's detectors, through the whole pipeline.

use crate::simulate::Bench;

#[test]
fn the_texture_filter_judges_a_bed_with_no_contrast_in_brightness() {
    let machine = "[simulate]\nmelt = 'same'\nmelt_ridges = 0.3\npowder_grain = 0.1\n";
    let (plain, filtered) = (
        Bench::new(machine),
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
