//! A webhook's receiver on loopback, which the test answers for.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};

use serde_json::Value;

use crate::daemon::wait_for;
use crate::report::plate::Plate;

pub struct Receiver(pub TcpListener);

pub struct Call {
    pub head: String,
    /// A string, if it is no JSON.
    pub body: Value,
    stream: TcpStream,
}

impl Receiver {
    pub fn new() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        Self(listener)
    }

    pub fn address(&self) -> String {
        self.0.local_addr().unwrap().to_string()
    }

    pub fn plate(&self, settings: &str) -> Plate {
        Plate::new(&format!(
            "[notify]\nmachine = 'ebm-1'\n\
             webhook.url = 'http://{}/hook/hunter2'\nwebhook.token = 'hunter2'\n{settings}",
            self.address()
        ))
    }

    pub fn accept(&self) -> TcpStream {
        let (stream, _) = wait_for("a connection", || self.0.accept().ok());
        stream.set_nonblocking(false).unwrap();
        stream
    }

    /// Passes over a call that timed out while it waited for a slow test.
    pub fn next(&self) -> Call {
        wait_for("a call", || {
            let mut stream = self.accept();
            let (head, body) = read_request(&mut stream)?;
            stream.set_nonblocking(true).unwrap();
            let is_waiting = stream.peek(&mut [0]).is_err();
            is_waiting.then_some(Call { head, body, stream })
        })
    }
}

impl Call {
    /// Gives the layer that the call was about.
    pub fn answer(self, status: u16) -> Value {
        self.say(status, "")["layer"].clone()
    }

    /// Gives the call's body.
    pub fn say(mut self, status: u16, text: &str) -> Value {
        write_answer(&mut self.stream, status, text);
        self.body
    }
}

/// The head and the body.
pub fn read_request(stream: &mut impl Read) -> Option<(String, Value)> {
    let (mut reader, mut head, mut body) = (BufReader::new(stream), String::new(), String::new());
    while reader.read_line(&mut head).ok()? > 2 {}
    let length =
        (head.lines()).find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
    reader
        .take(length.unwrap_or(0))
        .read_to_string(&mut body)
        .ok()?;
    (!head.is_empty()).then(|| (head, body.parse().unwrap_or(Value::String(body))))
}

pub fn write_answer(stream: &mut impl Write, status: u16, text: &str) {
    let head = format!(
        "HTTP/1.1 {status} -\r\nconnection: close\r\ncontent-length: {}",
        text.len()
    );
    stream
        .write_all(format!("{head}\r\n\r\n{text}").as_bytes())
        .unwrap();
}
