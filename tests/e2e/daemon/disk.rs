//! A full disk, and retention.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::{Value, json};

use super::{Daemon, IMAGES, Logger, Pty, Rig, column, wait_for};
use crate::support::ebmon;

fn wait_for_not_kept(daemon: &Daemon, kinds: Value) -> Value {
    daemon.wait_for_status(|status| status["storage"]["not_kept"] == kinds)
}

/// Judges a layer, then three while `set_full` has the disk full, then one more.
fn ride_out_a_full_disk(rig: &Rig, set_full: impl Fn(&Daemon, bool)) {
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    let mut events = daemon.events("");
    let mut scan = |port: &Pty, logger: &mut Logger, hole_mm| {
        port.send(&logger.holed_scan(hole_mm));
        events.next().unwrap().data
    };
    let mut announced = vec![scan(&port, &mut logger, 0.0)];

    set_full(&daemon, true);
    announced.extend([0.0, 0.0, 2.0].map(|hole_mm| scan(&port, &mut logger, hole_mm)));
    let status = wait_for_not_kept(&daemon, json!(["results", "images", "recording"]));
    assert!(status["storage"]["cause"].is_string());
    assert_eq!(status["state"], "no-go");
    assert_eq!(daemon.layers(), announced);
    daemon.image(4, "raw").expect_ok();
    daemon.act(json!({"kind": "acknowledge"}));

    set_full(&daemon, false);
    daemon.wait_for_status(|status| status["storage"]["not_kept"][0] != "results");
    announced.push(scan(&port, &mut logger, 0.0));
    wait_for_not_kept(&daemon, json!([]));
    drop(daemon);

    let daemon = rig.run();
    assert_eq!(daemon.layers(), announced);
    let verdicts = json!(["go", "go", "go", "no-go", "go"]);
    assert_eq!(column(&announced, "verdict"), verdicts);
    assert_eq!(daemon.list("alarms")[0]["state"], "acknowledged");
    let log = column(&daemon.list("actions"), "text").to_string();
    assert!(log.contains("stopped keeping the recording"), "{log}");
}

#[test]
#[cfg(target_os = "linux")]
fn verdicts_go_on_when_no_file_may_grow_and_are_stored_afterwards() {
    use rustix::process::{Pid, Resource, Rlimit, prlimit};
    ride_out_a_full_disk(&Rig::new(10), |daemon, is_full| {
        let limit = Rlimit {
            current: is_full.then_some(1_000),
            maximum: None,
        };
        prlimit(Pid::from_raw(daemon.pid() as i32), Resource::Fsize, limit).unwrap();
    });
}

struct Tmpfs(PathBuf);

impl Tmpfs {
    fn mount(path: PathBuf) -> Self {
        fs::create_dir(&path).unwrap();
        let mut mount = Command::new("mount");
        mount
            .args(["-t", "tmpfs", "-o", "size=8m", "tmpfs"])
            .arg(&path);
        assert!(mount.status().unwrap().success());
        Self(path)
    }

    /// Leaves about this much free.
    fn fill(&self, free_bytes: u64) {
        let filler = self.0.join("filler");
        assert!(fs::write(&filler, vec![1; 8 << 20]).is_err());
        let filler = fs::OpenOptions::new().write(true).open(filler).unwrap();
        let length = filler.metadata().unwrap().len();
        filler.set_len(length.saturating_sub(free_bytes)).unwrap();
    }
}

impl Drop for Tmpfs {
    fn drop(&mut self) {
        let _ = Command::new("umount").arg(&self.0).status();
    }
}

#[test]
#[ignore = "needs root, to mount a tmpfs"]
fn verdicts_go_on_when_the_disk_is_full_and_are_stored_afterwards() {
    let rig = Rig::new(10);
    let disk = Tmpfs::mount(rig.path("data"));
    ride_out_a_full_disk(&rig, |daemon, is_full| {
        disk.fill(if is_full { 0 } else { 8 << 20 });
        daemon.wait_for_status(|status| {
            (status["storage"]["free_bytes"].as_u64() < Some(100_000)) == is_full
        });
    });
}

#[test]
#[ignore = "needs root, to mount a tmpfs"]
fn the_reserve_is_kept_for_results_and_no_go_images() {
    let rig = Rig::new(10);
    let disk = Tmpfs::mount(rig.path("data"));
    let (port, mut logger, mut daemon) = (rig.plug_in(), rig.logger(), rig.run());
    disk.fill(1_500_000);
    wait_for_not_kept(&daemon, json!(["images"]));
    port.send(&[logger.good_scan(), logger.holed_scan(2.0)].concat());
    daemon.wait_for_layer(2);
    wait_for_not_kept(&daemon, json!(["images", "recording"]));
    daemon.terminate();
    assert_eq!(images_on_disk(&rig, 1, 1), ["deviation"]);
    assert_eq!(images_on_disk(&rig, 1, 2), IMAGES);
}

#[test]
#[ignore = "needs root, to mount a tmpfs"]
fn a_folder_on_read_only_media_can_be_exported() {
    let rig = Rig::new(10);
    let disk = Tmpfs::mount(rig.path("data"));
    let (port, mut logger, mut daemon) = (rig.plug_in(), rig.logger(), rig.run());
    port.send(&logger.holed_scan(2.0));
    daemon.wait_for_layer(1);
    daemon.terminate();
    let mut remount = Command::new("mount");
    remount.args(["-o", "remount,ro"]).arg(&disk.0);
    assert!(remount.status().unwrap().success());
    let export = ebmon(
        rig.folder.path(),
        ["export", "layers.csv", "--data", "data"],
    );
    assert!(export.expect_status(0).stdout.contains("no-go"));
}

fn images_on_disk(rig: &Rig, build: u32, layer: u32) -> Vec<&'static str> {
    let path = |name| rig.path(&format!("data/builds/{build}/layers/{layer:05}/{name}.png"));
    (IMAGES.into_iter().filter(|&name| path(name).exists())).collect()
}

#[test]
fn retention_drops_no_result_no_deviation_image_and_nothing_of_a_no_go() {
    let rig = Rig::new(10);
    rig.configure("[storage]\nkeep_go_image_layers = 2\nkeep_earlier_builds = 0");
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    for hole_mm in [2.0, 0.0, 0.0, 0.0] {
        port.send(&logger.holed_scan(hole_mm));
    }
    let counts = || [1, 2, 3, 4].map(|layer| images_on_disk(&rig, 1, layer).len());
    wait_for("thinning", || (counts() == [5, 1, 5, 5]).then_some(()));
    daemon.image(2, "raw").expect_error(404, "not kept");
    daemon.image(2, "deviation").expect_ok();

    daemon.act(json!({"kind": "new-build"}));
    let capture = rig.path("data/builds/1/capture.bin");
    wait_for("the deletion", || (!capture.exists()).then_some(()));
    assert_eq!(counts(), [5, 1, 1, 1]);
    assert_eq!(daemon.list("layers?build=1").len(), 4);
}
