//! A small HTTP and server-sent events client.

use std::io::{BufRead, BufReader, Read};
use std::time::{Duration, Instant};

use serde_json::Value;
use ureq::http::{HeaderMap, Request};

/// Long enough for a loaded machine. No test that passes waits for it.
pub const DEADLINE: Duration = Duration::from_secs(120);

/// Polls until `probe` gives something.
#[track_caller]
pub fn wait_for<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(start.elapsed() < DEADLINE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

#[derive(Clone)]
pub struct Client {
    /// Such as `127.0.0.1:40123`.
    pub address: String,
    headers: Vec<(String, String)>,
}

pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

impl Reply {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into()
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap_or_else(|_| panic!("no JSON: {}", self.text()))
    }

    #[track_caller]
    pub fn expect_ok(self) -> Self {
        assert_eq!(self.status, 200, "{}", self.text());
        self
    }

    /// Asserts a JSON error whose message has `words`.
    #[track_caller]
    pub fn expect_error(self, status: u16, words: &str) {
        assert_eq!(self.status, status, "{}", self.text());
        let message = self.json()["error"].as_str().unwrap().to_owned();
        assert!(message.contains(words), "no {words:?} in: {message}");
    }
}

impl Client {
    pub fn new(address: &str) -> Self {
        Self {
            address: address.into(),
            headers: Vec::new(),
        }
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.address)
    }

    /// A client that adds this header to every request.
    pub fn with_header(&self, name: &str, value: &str) -> Self {
        let mut client = self.clone();
        client.headers.push((name.into(), value.into()));
        client
    }

    pub fn request(&self, method: &str, path: &str, body: &str) -> Reply {
        let (parts, body) = self.send(method, path, body).into_parts();
        let mut bytes = Vec::new();
        body.into_reader().read_to_end(&mut bytes).unwrap();
        Reply {
            status: parts.status.as_u16(),
            headers: parts.headers,
            body: bytes,
        }
    }

    pub fn get(&self, path: &str) -> Reply {
        self.request("GET", path, "")
    }

    pub fn post(&self, path: &str, body: &Value) -> Reply {
        let client = self.with_header("content-type", "application/json");
        client.request("POST", path, &body.to_string())
    }

    /// The JSON of a request that must succeed.
    #[track_caller]
    pub fn json(&self, path: &str) -> Value {
        self.get(path).expect_ok().json()
    }

    /// Takes an operator's action that must succeed.
    #[track_caller]
    pub fn act(&self, action: Value) -> Value {
        self.post("/api/v1/actions", &action).expect_ok().json()
    }

    pub fn status(&self) -> Value {
        self.json("/api/v1/status")
    }

    pub fn layers(&self) -> Vec<Value> {
        self.list("layers?limit=10000")
    }

    /// The array in a route that is named after it, such as `alarms` or `layers?build=1`.
    #[track_caller]
    pub fn list(&self, route: &str) -> Vec<Value> {
        let name = route.split(['/', '?']).rfind(|word| !word.contains('='));
        let mut body = self.json(&format!("/api/v1/{route}"));
        serde_json::from_value(body[name.unwrap()].take()).unwrap()
    }

    pub fn image(&self, layer: u32, name: &str) -> Reply {
        self.get(&format!("/api/v1/layers/{layer}/{name}.png"))
    }

    /// Waits until this many bytes have come from the logger in this build.
    #[track_caller]
    pub fn wait_for_bytes(&self, count: usize) -> Value {
        self.wait_for_status(|status| status["link"]["counters"]["bytes"] == count)
    }

    #[track_caller]
    pub fn wait_for_status(&self, is_reached: impl Fn(&Value) -> bool) -> Value {
        wait_for("a status", || Some(self.status()).filter(&is_reached))
    }

    /// The status, once `event` has been announced.
    #[track_caller]
    pub fn wait_for_event(&self, event: u32) -> Value {
        self.wait_for_status(|status| status["latest"]["event"].as_u64() >= Some(event.into()))
    }

    /// The layer's result, once it has one.
    #[track_caller]
    pub fn wait_for_layer(&self, layer: u32) -> Value {
        wait_for(&format!("layer {layer}"), || {
            let reply = self.get(&format!("/api/v1/layers/{layer}"));
            (reply.status == 200).then(|| reply.json())
        })
    }

    /// Opens the event stream. `query` is such as `"?all=true"`, or empty.
    pub fn events(&self, query: &str) -> Events {
        let response = self.send("GET", &format!("/api/v1/events{query}"), "");
        assert_eq!(response.status(), 200);
        Events(Box::new(BufReader::new(response.into_body().into_reader())))
    }

    fn send(&self, method: &str, path: &str, body: &str) -> ureq::http::Response<ureq::Body> {
        let agent = ureq::Agent::config_builder()
            .proxy(None)
            .http_status_as_error(false)
            .timeout_global(Some(5 * DEADLINE))
            .build()
            .new_agent();
        let mut request = Request::builder().method(method).uri(self.url(path));
        for (name, value) in &self.headers {
            request = request.header(name, value);
        }
        match body {
            "" => agent.run(request.body(()).unwrap()).unwrap(),
            _ => agent.run(request.body(body).unwrap()).unwrap(),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Event {
    pub id: Option<u32>,
    pub name: String,
    pub data: Value,
}

/// An event stream. It ends when the daemon does.
pub struct Events(Box<dyn BufRead + Send>);

impl Iterator for Events {
    type Item = Event;

    fn next(&mut self) -> Option<Event> {
        let mut event = Event::default();
        for line in (&mut self.0).lines() {
            let line = line.ok()?;
            match line.split_once(": ") {
                Some(("id", id)) => event.id = id.parse().ok(),
                Some(("event", name)) => event.name = name.into(),
                Some(("data", data)) => event.data = serde_json::from_str(data).ok()?,
                _ if line.is_empty() && !event.name.is_empty() => return Some(event),
                _ => {}
            }
        }
        None
    }
}
