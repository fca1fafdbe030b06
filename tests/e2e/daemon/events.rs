//! The event stream.

use serde_json::json;

use super::{Client, IMAGES, Rig, wait_for};

#[test]
fn a_client_resumes_after_its_last_event_and_a_new_one_gets_only_new_layers() {
    let rig = Rig::new(10);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    port.send(&[logger.good_scan(), logger.good_scan()].concat());
    daemon.wait_for_event(2);
    let resumed = daemon.with_header("Last-Event-ID", "1").events("?after=0");
    let from_elsewhere = daemon.with_header("Last-Event-ID", "99").events("");
    let fresh = daemon.events("");
    daemon.act(json!({"kind": "note", "text": "no event for plain clients"}));
    port.send(&logger.good_scan());

    let resumed: Vec<_> = resumed.take(2).collect();
    assert_eq!([resumed[0].id, resumed[1].id], [Some(2), Some(3)]);
    assert_eq!(resumed[1].name, "layer");
    assert_eq!(resumed[1].data, daemon.json("/api/v1/layers/3"));
    for mut events in [fresh, from_elsewhere] {
        assert_eq!(events.next().as_ref(), resumed.last());
    }
    let confused = daemon.with_header("Last-Event-ID", "two");
    confused
        .get("/api/v1/events")
        .expect_error(400, "Last-Event-ID");
}

#[test]
fn images_are_there_as_soon_as_the_event_is() {
    let rig = Rig::with_size(10, 400);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    let mut events = daemon.events("");
    port.send(&logger.good_scan());
    events.next().unwrap();
    for name in IMAGES.into_iter().rev() {
        let png = daemon.image(1, name).expect_ok().body;
        assert_eq!(image::load_from_memory(&png).unwrap().width(), 400);
    }
    assert_eq!(daemon.status()["latency"]["frames"], 1);
}

#[test]
fn every_client_of_all_events_hears_of_an_action_and_its_effect() {
    let rig = Rig::new(10);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    port.send(&logger.holed_scan(2.0));
    daemon.wait_for_event(1);
    let mut tabs = [(); 2].map(|()| daemon.events("?all=true"));
    for tab in &mut tabs {
        let first = tab.next().unwrap();
        assert_eq!((first.id, &first.data["open_alarms"]), (None, &json!(1)));
    }
    let entry = daemon.act(json!({"kind": "acknowledge", "alarm": 1}));
    for mut tab in tabs {
        assert_eq!(
            tab.find(|event| event.name == "action").unwrap().data,
            entry
        );
        assert_eq!(tab.next().unwrap().data["open_alarms"], 0);
    }
}

#[test]
fn fifty_clients_and_a_stalled_one_lose_nothing() {
    const LAYERS: u32 = 20;
    let rig = Rig::new(LAYERS);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    let stalled = daemon.events("?all=true");
    overflow_sockets(&daemon);
    let mut clients: Vec<_> = (0..50).map(|_| daemon.events("")).collect();
    for layer in 1..=LAYERS {
        port.send(&logger.good_scan());
        for client in &mut clients {
            assert_eq!(client.next().unwrap().id, Some(layer));
        }
    }
    let ids = stalled.filter_map(|event| event.id).take(LAYERS as usize);
    assert!(ids.eq(1..=LAYERS));
}

/// Gives each client of all events 7 MB, which is more than a socket holds.
fn overflow_sockets(daemon: &Client) {
    let note = json!({"kind": "note", "text": "\u{1}".repeat(4_000)});
    for _ in 0..300 {
        daemon.act(note.clone());
    }
}

#[test]
fn event_clients_are_bounded_and_one_that_leaves_frees_its_place() {
    let rig = Rig::new(10);
    rig.configure("[http]\nmax_event_clients = 1");
    let daemon = rig.run();
    let first = daemon.events("");
    daemon.get("/api/v1/events").expect_error(503, "too many");
    drop(first);
    let ask = || daemon.request("HEAD", "/api/v1/events", "").status;
    wait_for("a place", || (ask() == 200).then_some(()));
}
