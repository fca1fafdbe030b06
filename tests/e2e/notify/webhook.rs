//! The webhook, against a receiver that the test answers for.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};

use serde_json::Value;

use super::Watch;
use crate::daemon::wait_for;
use crate::report::plate::{FLAWED_PART, Plate};

struct Receiver(TcpListener);

struct Call {
    head: String,
    body: Value,
    stream: TcpStream,
}

impl Receiver {
    fn new() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        Self(listener)
    }

    fn plate(&self, settings: &str) -> Plate {
        let address = self.0.local_addr().unwrap();
        Plate::new(&format!(
            "notify.machine = 'ebm-1'\n[notify.webhook]\n\
             url = 'http://{address}/hook/hunter2'\ntoken = 'hunter2'\n{settings}"
        ))
    }

    fn next(&self) -> Call {
        wait_for("a call", || self.take_call())
    }

    /// Passes over a call that timed out while it waited for a slow test.
    fn take_call(&self) -> Option<Call> {
        let (stream, _) = self.0.accept().ok()?;
        stream.set_nonblocking(false).unwrap();
        let (mut reader, mut head) = (BufReader::new(&stream), String::new());
        while reader.read_line(&mut head).unwrap() > 2 {}
        let length = head
            .lines()
            .find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
        let body = serde_json::from_reader(reader.take(length?)).ok()?;
        stream.set_nonblocking(true).unwrap();
        let is_waiting = stream.peek(&mut [0]).is_err();
        is_waiting.then_some(Call { head, body, stream })
    }
}

impl Call {
    /// Gives the layer that the call was about.
    fn answer(mut self, status: u16) -> Value {
        let answer =
            format!("HTTP/1.1 {status} -\r\nconnection: close\r\ncontent-length: 0\r\n\r\n");
        self.stream.write_all(answer.as_bytes()).unwrap();
        self.body["layer"].take()
    }
}

#[test]
fn each_no_go_is_delivered_in_order_through_failures_and_a_kill() {
    let receiver = Receiver::new();
    let watch = Watch::start(receiver.plate(""));
    watch.build(1..=3);
    let call = receiver.next();
    assert!(call.head.starts_with("POST /hook/hunter2 ") && call.head.contains("Bearer hunter2"));
    assert_eq!(call.body["machine"], "ebm-1");
    assert_eq!(call.body["findings"][0]["part"], FLAWED_PART);
    assert!(!call.body["text"].as_str().unwrap().contains('<'));

    // The call hangs, and verdicts go on.
    watch.build(4..=10);
    drop(call);
    assert_eq!(receiver.next().answer(503), 3);
    assert_eq!(receiver.next().answer(204), 3);
    let unanswered = receiver.next();
    watch.wait_for_metric("ebmon_notify_backlog{channel=\"webhook\"} 7");
    watch.expect_no_trace_of("hunter2");

    let watch = Watch::start(watch.kill());
    drop(unanswered);
    assert_eq!([(); 3].map(|()| receiver.next().answer(200)), [4, 5, 7]);
    watch.wait_for_metric("ebmon_notify_backlog{channel=\"webhook\"} 0");
    assert!(
        receiver.0.accept().is_err(),
        "layer 9 is unknown, and no no-go"
    );
}

#[test]
fn a_message_that_is_refused_does_not_hold_back_the_rest() {
    let receiver = Receiver::new();
    let watch = Watch::start(receiver.plate("on_unknown = true"));
    watch.build(1..=10);
    let answers = [200, 200, 200, 400, 302, 404, 400, 413, 200];
    assert_eq!(
        answers.map(|status| receiver.next().answer(status)),
        [3, 4, 5, 7, 7, 7, 7, 7, 9]
    );
    assert!(watch.daemon.stderr().contains("giving up on layer 7"));
}
