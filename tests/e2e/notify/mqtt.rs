//! MQTT, against mosquitto on loopback.

use std::fs;
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

use super::{Watch, check_notify};
use crate::daemon::wait_for;
use crate::report::plate::Plate;

/// A broker that wants a password. It keeps its sessions through a restart.
struct Broker {
    folder: TempDir,
    port: u16,
    process: Option<Child>,
}

impl Broker {
    fn new(tls: bool) -> Self {
        let port = TcpListener::bind("127.0.0.1:0")
            .unwrap()
            .local_addr()
            .unwrap()
            .port();
        let broker = Self {
            folder: TempDir::new().unwrap(),
            port,
            process: None,
        };
        broker.run("mosquitto_passwd -c -b passwords me hunter2");
        // `user root` only keeps mosquitto from changing user when it is root.
        let mut config = format!(
            "user root\npersistence true\npersistence_location ./\npassword_file passwords\nlistener {port} 127.0.0.1\n"
        );
        if tls {
            let request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc";
            broker.run(&format!(
                "{request} -subj /CN=ca -keyout ca.key -out ca.pem"
            ));
            broker.run(&format!(
                "{request} -subj /CN=broker -keyout broker.key -out broker.pem -CA ca.pem -CAkey ca.key \
                 -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
            ));
            config += "certfile broker.pem\nkeyfile broker.key\n";
        }
        fs::write(broker.folder.path().join("broker.conf"), config).unwrap();
        broker
    }

    fn command(&self, line: &str) -> Command {
        let mut words = line.split(' ');
        let mut command = Command::new(words.next().unwrap());
        command.args(words).current_dir(&self.folder);
        command
    }

    fn run(&self, line: &str) -> String {
        let output = self.command(line).output().unwrap();
        assert!(
            output.status.success(),
            "{line}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    fn start(&mut self) {
        self.process = Some(
            self.command("mosquitto -c broker.conf")
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        );
        wait_for("the broker", || {
            TcpStream::connect(("127.0.0.1", self.port)).ok()
        });
    }

    fn stop(&mut self) {
        if let Some(mut process) = self.process.take() {
            let pid = rustix::process::Pid::from_child(&process);
            rustix::process::kill_process(pid, rustix::process::Signal::TERM).unwrap();
            process.wait().unwrap();
        }
    }

    fn subscribe(&self, options: &str) -> Vec<Value> {
        let line = format!(
            "mosquitto_sub -h 127.0.0.1 -p {} -u me -P hunter2 -q 1 -W 120 {options}",
            self.port
        );
        self.run(&line)
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    /// Subscribes anew until the state is as wanted, which it is at once only if it is retained.
    fn wait_for_state(&self, options: &str, is_wanted: impl Fn(&Value) -> bool) -> Value {
        wait_for("the state", || {
            self.subscribe(&format!("-C 1 {options}"))
                .pop()
                .filter(&is_wanted)
        })
    }
}

impl Drop for Broker {
    fn drop(&mut self) {
        self.stop();
    }
}

#[test]
#[ignore = "needs mosquitto and its clients"]
fn no_layer_is_lost_to_a_broker_restart_and_a_dead_daemon_is_not_watching() {
    const LAYERS: &str = "-c -i reader -t ebmon/ebm-1/layer";
    const STATE: &str = "-t ebmon/ebm-1/state";
    let mut broker = Broker::new(false);
    broker.start();
    broker.subscribe(&format!("{LAYERS} -E"));
    let watch = Watch::start(Plate::new(&format!(
        "notify.machine = 'ebm-1'\n\
         notify.mqtt = {{url = 'mqtt://127.0.0.1:{}', username = 'me', password = 'hunter2'}}",
        broker.port
    )));
    watch.build(1..=2);
    let state = broker.wait_for_state(STATE, |state| state["layer"] == 2);
    assert_eq!(
        (&state["online"], &state["verdict"]),
        (&true.into(), &"go".into())
    );
    watch.wait_for_metric("ebmon_notify_backlog{channel=\"mqtt\"} 0");

    broker.stop();
    watch.build(3..=6);
    watch.wait_for_metric("ebmon_notify_failing{channel=\"mqtt\"} 1");
    broker.start();
    let messages = broker.subscribe(&format!("{LAYERS} -C 6"));
    let layers: Vec<_> = messages
        .iter()
        .map(|message| format!("{} {}", message["layer"], message["verdict"]))
        .collect();
    assert_eq!(
        layers.join(" ").replace('"', ""),
        "1 go 2 go 3 no-go 4 no-go 5 no-go 6 go"
    );
    broker.wait_for_state(STATE, |state| state["state"] == "no-go");

    // A broker that has forgotten everything gets the state again, though nothing has changed.
    broker.stop();
    fs::remove_file(broker.folder.path().join("mosquitto.db")).unwrap();
    broker.start();
    broker.wait_for_state(STATE, |state| state["layer"] == 6);
    watch.expect_no_trace_of("hunter2");

    watch.kill();
    let will = broker.wait_for_state(STATE, |state| state["online"] == false);
    assert_eq!(will["state"], "not-watching");
}

#[test]
#[ignore = "needs mosquitto, its clients and openssl"]
fn tls_takes_only_a_broker_that_the_authority_signed() {
    let (mut broker, stranger) = (Broker::new(true), Broker::new(true));
    broker.start();
    let trusting = |authority: &Broker| {
        Watch::start(Plate::new(&format!(
            "notify.machine = 'ebm-1'\nnotify.ca_file = {:?}\n[notify.mqtt]\n\
             url = 'mqtts://127.0.0.1:{}'\ntopic = 'hall/1/'\nusername = 'me'\npassword = 'hunter2'",
            authority.folder.path().join("ca.pem"),
            broker.port
        )))
    };
    let watch = trusting(&stranger);
    wait_for("the refusal", || {
        watch.daemon.stderr().find("invalid peer certificate")
    });
    drop(watch);

    let watch = trusting(&broker);
    broker.wait_for_state("--cafile ca.pem -t hall/1/state", |state| {
        state["online"] == true
    });
    watch.stop();
    broker.wait_for_state("--cafile ca.pem -t hall/1/state", |state| {
        state["online"] == false
    });
}

#[test]
#[ignore = "needs mosquitto and openssl"]
fn a_self_signed_broker_is_trusted_and_one_of_version_1_is_explained() {
    let mut broker = Broker::new(true);
    let check = |broker: &mut Broker, listed: &str, password: &str| {
        broker.start();
        let plate = Plate::new(&format!(
            "notify.machine = 'ebm-1'\nnotify.ca_file = {:?}\n[notify.mqtt]\n\
             url = 'mqtts://127.0.0.1:{}'\nusername = 'me'\npassword = '{password}'",
            broker.folder.path().join(listed),
            broker.port
        ));
        let check = check_notify(&plate, &[], || {});
        broker.stop();
        check
    };
    // This is the command that the message below gives.
    broker.run(
        "openssl req -x509 -newkey rsa:2048 -noenc -days 3650 -keyout broker.key -out broker.pem \
         -subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1",
    );
    let trusted = check(&mut broker, "broker.pem", "hunter2").expect_status(0);
    assert!(trusted.stdout.contains("published on ebmon/ebm-1/test"));
    check(&mut broker, "broker.pem", "wrong").expect_error(&["notify.mqtt.username"]);
    check(&mut broker, "ca.pem", "hunter2").expect_error(&["notify.ca_file"]);

    // OpenSSL before 3.2 makes version 1 this way, and later ones a certificate that names no host.
    broker.run("openssl req -new -key broker.key -subj /CN=127.0.0.1 -out broker.csr");
    broker.run("openssl x509 -req -in broker.csr -CA ca.pem -CAkey ca.key -out broker.pem");
    check(&mut broker, "ca.pem", "hunter2").expect_error(&["version 1", "openssl req -x509"]);
}
