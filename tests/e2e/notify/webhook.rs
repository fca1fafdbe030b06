//! The webhook, against a receiver that the test answers for.

use serde_json::{Value, json};

use super::Watch;
use super::receiver::Receiver;
use crate::report::plate::FLAWED_PART;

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
    let watch = Watch::start(receiver.plate("webhook.on_unknown = true"));
    watch.build(1..=10);
    let answers = [200, 200, 200, 400, 302, 404, 400, 413, 200];
    assert_eq!(
        answers.map(|status| receiver.next().answer(status)),
        [3, 4, 5, 7, 7, 7, 7, 7, 9]
    );
    assert!(watch.daemon.stderr().contains("giving up on layer 7"));
}

#[test]
fn on_alarm_calls_once_for_each_alarm_with_a_link_through_a_restart() {
    let receiver = Receiver::new();
    let watch = Watch::start(receiver.plate("webhook.on_alarm = true"));
    watch.build(1..=3);
    let body = receiver.next().say(200, "");
    assert_eq!(body["link"], watch.daemon.url("/#build=1&layer=3"));
    assert_eq!(body["alarm"]["causes"][0]["part"], FLAWED_PART);
    watch.daemon.act(json!({"kind": "acknowledge"}));

    // Layers 4 and 5 have the same defect, 7 has another, and 9 is unknown.
    watch.build(4..=10);
    let unanswered = receiver.next();
    watch.wait_for_metric("ebmon_notify_backlog{channel=\"webhook\"} 2");
    let watch = Watch::start(watch.kill());
    drop(unanswered);
    // The restart puts the next layer's number in doubt.
    assert_eq!([(); 3].map(|()| receiver.next().answer(200)), [7, 9, 11]);
    watch.wait_for_metric("ebmon_notify_backlog{channel=\"webhook\"} 0");
    assert!(receiver.0.accept().is_err());
}

#[test]
fn an_unplugged_logger_is_a_call() {
    let receiver = Receiver::new();
    let settings = "webhook.on_alarm = true\nlost_sight_after_s = 0.2";
    let watch = Watch::start(receiver.plate(settings));
    watch.build(1..=2);
    drop(watch.logger);
    // This logger does not count its scans, so any break puts their numbers in doubt.
    assert_eq!(receiver.next().say(200, "")["alarm"]["kind"], "numbering");
    let body = receiver.next().say(200, "");
    assert_eq!(body["alarm"]["kind"], "lost-sight");
    assert!(body["text"].as_str().unwrap().contains("disconnected"));
}

#[test]
fn each_chat_service_gets_the_body_that_it_documents_with_names_as_text() {
    // The build is called `</title><script>`.
    let call = |format| {
        let receiver = Receiver::new();
        let watch = Watch::start(receiver.plate(&format!("webhook.format = '{format}'")));
        watch.build(1..=3);
        let call = receiver.next();
        (call.head, call.body, watch.daemon.url("/#build=1&layer=3"))
    };
    let only_text = |body: Value| {
        assert_eq!(Vec::from_iter(body.as_object().unwrap().keys()), ["text"]);
        let text = body["text"].as_str().unwrap().to_owned();
        assert_eq!(text.matches('<').count(), 1, "only the link is markup");
        text
    };
    let (_, body, link) = call("slack");
    let text = only_text(body);
    assert!(text.starts_with("ebm-1, &lt;/title&gt;&lt;script&gt;, layer 3: no-go: "));
    assert!(text.contains(&format!("<{}|", link.replace('&', "&amp;"))));

    let (_, body, link) = call("google-chat");
    assert!(only_text(body).contains(&format!("<{link}|")));

    let (_, body, link) = call("teams");
    let (attachment, card) = (&body["attachments"][0], &body["attachments"][0]["content"]);
    assert_eq!(
        json!([body["type"], attachment["contentType"], card["type"]]),
        json!([
            "message",
            "application/vnd.microsoft.card.adaptive",
            "AdaptiveCard"
        ])
    );
    assert_eq!(card["actions"][0]["url"], link);
    let text = card["body"][1]["inlines"][0]["text"].as_str().unwrap();
    assert!(text.contains(FLAWED_PART));

    let (head, body, link) = call("ntfy");
    for header in [
        "title: Layer 3: no-go",
        "priority: urgent",
        &format!("click: {link}"),
    ] {
        assert!(head.lines().any(|line| line == header), "{head}");
    }
    assert!(
        body.as_str()
            .unwrap()
            .starts_with("ebm-1, </title><script>, layer 3")
    );
}
