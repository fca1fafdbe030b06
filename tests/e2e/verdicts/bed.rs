//! The scripts in `../shared/bed`, which draw their frames with code that ebmon does not share.

use std::process::Command;

use crate::support::shared_data;

fn expect_all_right(script: &str) {
    let output = Command::new("python3")
        .arg("-B")
        .arg(shared_data("../bed").join(script))
        .args(["--ebmon", env!("CARGO_BIN_EXE_ebmon")])
        .output()
        .unwrap();
    let [stdout, stderr] =
        [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    assert!(
        output.status.success() && stdout.contains("right"),
        "{stdout}{stderr}"
    );
}

#[test]
#[ignore = "needs ../shared and Python"]
fn each_harmless_look_is_a_go_and_each_fault_is_not() {
    expect_all_right("frames.py");
}

#[test]
#[ignore = "needs ../shared and Python"]
fn each_imperfect_installation_gets_its_verdicts() {
    expect_all_right("streams.py");
}
