//! Tokens, and other sites' pages.

use serde_json::{Value, json};

use super::{Daemon, Rig};
use crate::support::ebmon;

const TOKEN: &str = "correct-horse-battery";

fn note() -> Value {
    json!({"kind": "note", "text": "hello"})
}

#[test]
fn listening_off_loopback_without_a_token_is_refused() {
    let rig = Rig::new(10);
    rig.configure("[http]\nlisten = '0.0.0.0:0'");
    for command in ["run --port port", "check"] {
        let args = command.split(' ').chain(["--config", "build.toml"]);
        ebmon(rig.folder.path(), args).expect_error(&["token", "open_reading"]);
    }
}

#[test]
fn a_token_guards_every_route_but_the_page_and_liveness() {
    let rig = Rig::new(10);
    rig.configure(&format!("[http]\ntoken = '{TOKEN}'"));
    let daemon = rig.run();
    let trusted = daemon.with_header("Authorization", &format!("Bearer {TOKEN}"));
    let mistaken = daemon.with_header("Authorization", "Bearer correct-horse");
    let document = trusted.json("/api/v1/openapi.json");
    for path in document["paths"].as_object().unwrap().keys() {
        let path = path.replace("{n}", "1").replace("{id}", "1");
        if ["/", "/healthz", "/api/v1/session"].contains(&path.as_str()) {
            daemon.get(&path).expect_ok();
        } else {
            daemon.get(&path).expect_error(401, "token");
            mistaken.get(&path).expect_error(401, "token");
        }
    }
    daemon.get("/").expect_ok();
    daemon
        .post("/api/v1/actions", &note())
        .expect_error(401, "token");
    trusted.act(note());
    let told = trusted.get("/api/v1/builds/1").text() + &daemon.stderr();
    assert!(!told.contains(TOKEN));
}

#[test]
fn with_open_reading_a_browser_signs_in_to_change_things() {
    let rig = Rig::new(10);
    rig.configure("[http]\nopen_reading = true");
    let mut command = rig.command();
    command.env("EBMON_HTTP_TOKEN", TOKEN);
    let daemon = Daemon::spawn(command);
    let may = daemon.json("/api/v1/session");
    assert_eq!(
        may,
        json!({"may_read": true, "may_change": false, "signed_in": false})
    );
    daemon.get("/api/v1/status").expect_ok();
    daemon
        .post("/api/v1/actions", &note())
        .expect_error(401, "token");

    let sign_in = |token| daemon.post("/api/v1/session", &json!({ "token": token }));
    sign_in("wrong").expect_error(401, "wrong");
    let reply = sign_in(TOKEN).expect_ok();
    let cookie = reply.headers["set-cookie"].to_str().unwrap();
    assert!(cookie.contains("HttpOnly; SameSite=Strict") && !cookie.contains(TOKEN));
    let cookies = format!("theme=dark; {}", cookie.split(';').next().unwrap());
    daemon.with_header("Cookie", &cookies).act(note());
}

#[test]
fn a_session_outlasts_a_restart_and_ends_with_signing_out_or_a_new_token() {
    let rig = Rig::new(10);
    let start = |token: &str| {
        rig.configure(&format!("[http]\ntoken = '{token}'"));
        rig.run()
    };
    // A cookie is named after the port in `Host`, which must not change with a restart.
    let browser = |daemon: &Daemon, cookie: &str| {
        (daemon.with_header("Host", "localhost:8080")).with_header("Cookie", cookie)
    };
    let daemon = start(TOKEN);
    let [desk, wall] = [(); 2].map(|()| {
        let reply = browser(&daemon, "").post("/api/v1/session", &json!({ "token": TOKEN }));
        let cookie = reply.headers["set-cookie"].to_str().unwrap();
        cookie.split(';').next().unwrap().to_owned()
    });
    let leaving = browser(&daemon, &desk);
    assert_eq!(leaving.json("/api/v1/session")["signed_in"], true);
    let events = leaving.events("?all=true");
    leaving.request("DELETE", "/api/v1/session", "").expect_ok();
    leaving.get("/api/v1/status").expect_error(401, "token");
    assert!(events.take(60).count() < 60, "its stream goes on");
    drop(daemon);

    let daemon = start(TOKEN);
    let status = |daemon, cookie| browser(daemon, cookie).get("/api/v1/status").status;
    assert_eq!([status(&daemon, &desk), status(&daemon, &wall)], [401, 200]);
    let kept = std::fs::read_to_string(rig.path("data/sessions")).unwrap();
    assert!(!kept.contains(wall.split_once('=').unwrap().1));
    drop(daemon);
    let daemon = start("another-long-token");
    assert_eq!(browser(&daemon, &wall).get("/api/v1/status").status, 401);
}

#[test]
fn other_sites_can_neither_read_nor_change() {
    let rig = Rig::new(10);
    rig.configure("[http]\nallowed_hosts = ['ebm1.example']");
    let daemon = rig.run();
    for (header, value) in [
        ("Host", "other.example"),
        ("Host", "localhost.other.example:80"),
        ("Origin", "http://other.example"),
        ("Origin", "http://127.0.0.1:1"),
        ("Origin", "null"),
        ("Sec-Fetch-Site", "cross-site"),
        ("Sec-Fetch-Site", "same-site"),
    ] {
        let stranger = daemon.with_header(header, value);
        assert_eq!(stranger.get("/api/v1/status").status, 403, "{value}");
        assert_eq!(stranger.post("/api/v1/actions", &note()).status, 403);
    }
    let form = daemon.with_header("Content-Type", "text/plain");
    let posted = form.request("POST", "/api/v1/actions", &note().to_string());
    posted.expect_error(415, "application/json");
    assert!(daemon.list("actions").is_empty());

    for host in ["localhost:8080", "EBM1.example", "[::1]:80"] {
        let page = daemon.with_header("Host", host);
        page.with_header("Origin", &format!("http://{host}"))
            .act(note());
    }
    let link = daemon.with_header("Sec-Fetch-Site", "cross-site");
    link.with_header("Sec-Fetch-Dest", "document")
        .get("/")
        .expect_ok();
}
