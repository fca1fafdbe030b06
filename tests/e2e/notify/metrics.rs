//! `/metrics`, and the alert rules that read it.

use std::fs::{self, File};
use std::process::Command;

use super::Watch;
use crate::report::plate::Plate;

const RULES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/deploy/prometheus");

/// The metrics after two go layers and a no-go, with a webhook that nobody answers.
fn metrics() -> String {
    let deaf = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = deaf.local_addr().unwrap();
    let watch = Watch::start(Plate::new(&format!(
        "notify = {{machine = 'm', webhook.url = 'http://{address}'}}"
    )));
    watch.build(1..=3);
    watch.wait_for_metric("ebmon_layer 3");
    watch.metrics()
}

#[test]
fn the_metrics_tell_the_state_and_have_all_that_the_rules_read() {
    let metrics = metrics();
    for line in [
        r#"ebmon_state{state="no-go"} 1"#,
        r#"ebmon_state{state="go"} 0"#,
        r#"ebmon_layers{verdict="go"} 2"#,
        r#"ebmon_part_no_go_layers{part="=<i>\"wing\"</i>"} 1"#,
        "ebmon_link_frames_total 3",
    ] {
        assert!(
            metrics.lines().any(|other| other == line),
            "no {line} in: {metrics}"
        );
    }
    let rules = fs::read_to_string(format!("{RULES}/alerts.yml")).unwrap();
    let words = rules.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    for name in words.filter(|word| word.starts_with("ebmon_")) {
        assert!(metrics.contains(&format!("# TYPE {name} ")), "{name}");
    }
}

#[test]
#[ignore = "needs promtool"]
fn promtool_accepts_the_metrics_and_the_rules_fire_as_meant() {
    let page = tempfile::NamedTempFile::new().unwrap();
    fs::write(&page, metrics()).unwrap();
    for arguments in [
        "check metrics",
        "check rules alerts.yml",
        "test rules alerts.test.yml",
    ] {
        let mut promtool = Command::new("promtool");
        promtool
            .args(arguments.split(' '))
            .current_dir(RULES)
            .stdin(File::open(&page).unwrap());
        let output = promtool.output().unwrap();
        assert!(output.status.success(), "{arguments}: {output:?}");
    }
}
