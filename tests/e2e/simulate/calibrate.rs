//! Calibrating a simulated machine, as the manual says to.

use super::Bench;

const CROOKED: &str = "[calibration]\nflip_x = true\nquarter_turns = 1\n\
                       matrix = [[0.97, 0.05], [-0.03, 1.01]]\noffset_mm = [0.4, -0.3]\nradial = -0.03\n";

#[test]
fn a_crooked_machine_gives_true_verdicts_once_calibrated() {
    let bench = Bench::new("");
    let build = String::from_utf8(bench.read("build.toml")).unwrap();
    let target = format!(
        "[[build.parts]]\nfile = 'target.stl'\n{}",
        &build[build.find("[imaging]").unwrap()..]
    );
    bench.write("target.toml", &target);
    bench.write("machine.toml", target + CROOKED);
    bench
        .run("calibrate --config target.toml --write-target target.stl")
        .expect_status(0);
    bench
        .run("simulate --config machine.toml --out target.cap --layers 1 --event-rate 0")
        .expect_status(0);
    bench
        .run("replay target.cap --config target.toml --out scan")
        .expect_status(1);
    let fitted = bench
        .run("calibrate scan/layers/00001/raw.png --config target.toml")
        .expect_status(0)
        .stdout;

    bench.write("build.toml", build.clone() + CROOKED);
    bench
        .simulate("--layers 1-3 --event-rate 0 --at 2=unfused")
        .expect_status(0);
    bench.write("build.toml", build + &fitted);
    bench.expect_no_grave_mistake();

    let other_target = bench.run("calibrate scan/layers/00001/raw.png --config build.toml");
    other_target.expect_error(&["raw.png", "does not show the target"]);
    let overwrite = bench.run("calibrate --config target.toml --write-target target.toml");
    overwrite.expect_error(&["cannot create target.toml"]);
}
