//! The operator's page, in browsers. The scenarios are in `tests/browser/scenarios`; each gives
//! orders to the machine here, which runs a real daemon on a pseudo-terminal.
#![cfg(unix)]

mod machine;
mod routes;

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use crate::daemon::Rig;
use crate::support::boxes_stl;
use machine::Machine;

fn node() -> Command {
    let mut command = Command::new("node");
    command.current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/browser"));
    command
}

fn browse(scenario: &str, rig: Rig) {
    browse_in("chromium", scenario, rig);
}

/// Runs a scenario, and answers each line that it prints with one line.
fn browse_in(browser: &str, scenario: &str, rig: Rig) {
    let mut machine = Machine::new(rig);
    let mut child = (node().args(["run.js", scenario, browser]))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("node is on PATH");
    let mut answers = child.stdin.take().unwrap();
    let lines = BufReader::new(child.stdout.take().unwrap()).lines();
    let (sender, orders) = mpsc::channel();
    thread::spawn(move || {
        lines
            .map(Result::unwrap)
            .try_for_each(|line| sender.send(line))
    });
    loop {
        match orders.recv_timeout(Duration::from_millis(500)) {
            Ok(order) => writeln!(answers, "{}", machine.obey(&order)).unwrap(),
            Err(RecvTimeoutError::Timeout) => machine.idle(),
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    assert!(child.wait().unwrap().success(), "{scenario} failed");
}

fn rig_with(tables: &str) -> Rig {
    let rig = Rig::new(40);
    rig.configure(tables);
    rig
}

#[test]
fn the_page_is_served_under_a_strict_policy() {
    let rig = Rig::new(1);
    let daemon = rig.run();
    let page = ureq::get(daemon.url("/")).call().unwrap();
    let policy = page.headers()["content-security-policy"].to_str().unwrap();
    assert!(policy.starts_with("default-src 'none'; script-src 'self';"));
    let script = ureq::get(daemon.url("/page/main.js")).call().unwrap();
    let content_type = &script.headers()["content-type"];
    assert_eq!(content_type, "text/javascript; charset=utf-8");
}

#[test]
#[ignore = "needs Node.js"]
fn the_modules_pass_their_unit_tests() {
    // No package.json tells Node.js 20 that the page's files are modules.
    let args = ["--experimental-detect-module", "--no-warnings", "units.js"];
    assert!(node().args(args).status().unwrap().success());
}

#[test]
#[ignore = "needs Chromium"]
fn a_layer_arrives_live() {
    browse("live", rig_with("[logger]\nframe_timeout_s = 600\n"));
}

#[test]
#[ignore = "needs Chromium"]
fn a_no_go_stays_until_it_is_acknowledged_in_any_tab() {
    browse("alarm", rig_with(""));
}

#[test]
#[ignore = "needs Chromium"]
fn browsing_is_not_disturbed_by_arriving_layers() {
    browse("browsing", rig_with(""));
}

#[test]
#[ignore = "needs Chromium"]
fn a_dead_daemon_is_noticed_and_so_is_its_return() {
    browse("outage", rig_with(""));
}

#[test]
#[ignore = "needs Chromium"]
fn a_part_named_with_html_stays_text() {
    let rig = rig_with("");
    let config = fs::read_to_string(rig.path("build.toml")).unwrap();
    let named = "'left.stl'\nname = '<img src=x onerror=\"alert(1)\">'";
    fs::write(rig.path("build.toml"), config.replace("'left.stl'", named)).unwrap();
    browse("markup", rig);
}

#[test]
#[ignore = "needs Chromium"]
fn the_operator_acts_and_every_tab_sees_it() {
    browse("actions", rig_with(""));
}

#[test]
#[ignore = "needs Chromium"]
fn the_views_show_a_defect_where_it_is() {
    browse("views", rig_with("[scan]\n"));
}

#[test]
#[ignore = "needs Chromium"]
fn a_token_is_asked_for() {
    browse("token", rig_with("[http]\ntoken = 'sixteen-characters'\n"));
}

#[test]
#[ignore = "needs Chromium"]
fn five_thousand_layers_can_be_browsed() {
    browse("long", Rig::with_size(5000, 32));
}

#[test]
#[ignore = "needs Chromium"]
fn parts_are_named_and_a_part_and_its_row_show_each_other() {
    let rig = rig_with("");
    let low = boxes_stl(&[[9.0, 4.0, 0.0, 15.0, 10.0, 1.0]]);
    fs::write(rig.path("right.stl"), low).unwrap();
    browse("names", rig);
}

#[test]
#[ignore = "needs Chromium"]
fn a_finding_in_the_list_or_in_3d_leads_to_its_layer() {
    browse("findings", rig_with(""));
}

#[test]
#[ignore = "needs Chromium"]
fn a_build_is_cut_measured_and_played() {
    browse("instruments", rig_with(""));
}

#[test]
#[ignore = "needs Firefox"]
fn a_build_is_cut_measured_and_played_in_firefox() {
    browse_in("firefox", "instruments", rig_with(""));
}

#[test]
#[ignore = "needs Chromium"]
fn a_finished_build_shows_its_result_and_is_signed_off() {
    browse("finished", Rig::new(4));
}

#[test]
#[ignore = "needs Chromium"]
fn a_late_answer_does_not_undo_what_the_operator_has_chosen_since() {
    browse("late", rig_with(""));
}

#[test]
#[ignore = "needs Chromium"]
fn charts_draw_the_limit_that_was_in_force() {
    browse("limits", rig_with(""));
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_fits_a_low_screen_and_a_phone() {
    browse("sizes", rig_with(""));
}

#[test]
#[ignore = "needs Chromium"]
fn a_porous_part_in_a_watched_folder_is_shown_live_and_stored() {
    browse("surface", Rig::with_size(40, 400));
}

#[test]
#[ignore = "needs Chromium"]
fn advice_comes_first_and_no_repair_is_offered() {
    browse("advice", rig_with("[calibration]\nflip_x = true\n"));
}

#[test]
#[ignore = "needs Chromium"]
fn an_arc_trip_is_on_the_timeline() {
    browse("events", rig_with("[machine]\nlog = 'build.plg'\n"));
}

#[test]
#[ignore = "needs Chromium"]
fn a_rising_part_is_told_charted_and_profiled_only_where_height_is_measured() {
    use crate::height::{HEIGHT, judged, plate, rise};
    let folder = plate(&(HEIGHT.to_owned() + &rise("left", "dome", [1, 8], [10, 150])));
    judged(folder.path(), "--layers 1-8", "");
    let rig = rig_with("");
    fs::rename(folder.path(), rig.path("swelling")).unwrap();
    browse("height", rig);
}
