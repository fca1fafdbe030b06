//! The reader, on pseudo-terminals.

use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::time::Duration;

use crossbeam_channel::Receiver;
use rustix::pty::{self, OpenptFlags};

use super::rig::*;
use crate::acquire::Assembler;
use crate::acquire::serial::{Arrival, Reader};

/// Makes a pseudo-terminal appear at `path`. Dropping the result unplugs it.
fn plug_in(path: &Path) -> File {
    let master = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    pty::grantpt(&master).unwrap();
    pty::unlockpt(&master).unwrap();
    let name = pty::ptsname(&master, Vec::new()).unwrap();
    std::os::unix::fs::symlink(name.to_str().unwrap(), path).unwrap();
    master.into()
}

fn read(path: &Path) -> (Reader, Receiver<Arrival>) {
    let (sender, arrivals) = crossbeam_channel::unbounded();
    let sink = move |_, arrival| _ = sender.send(arrival);
    let reader = Reader::spawn(&settings().logger, path.to_str().unwrap(), sink);
    (reader.unwrap(), arrivals)
}

fn next_news(arrivals: &Receiver<Arrival>) -> Arrival {
    let ticks = (0..600).map(|_| arrivals.recv_timeout(Duration::from_secs(60)).unwrap());
    { ticks }
        .find(|arrival| *arrival != Arrival::Quiet)
        .expect("only ticks came")
}

fn await_connection(arrivals: &Receiver<Arrival>) {
    while !matches!(next_news(arrivals), Arrival::Connected { .. }) {}
}

fn receive(arrivals: &Receiver<Arrival>, count: usize) -> Vec<u8> {
    let mut received = Vec::new();
    while received.len() < count {
        match next_news(arrivals) {
            Arrival::Bytes(bytes) => received.extend(bytes),
            other => panic!("{other:?}"),
        }
    }
    received
}

#[test]
fn it_starts_without_the_logger_and_outlasts_each_kind_of_unplug() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("logger");
    let (_reader, arrivals) = read(&path);
    let is_down = |words: &str| matches!(next_news(&arrivals), Arrival::Disconnected { reason } if reason.contains(words));
    assert!(is_down("cannot open"));
    let (mut logger, mut assembler) = (Logger::new(), Assembler::new(settings()));
    for (layer, do_reads_hang) in [(1, false), (2, true), (3, false)] {
        let mut master = plug_in(&path);
        await_connection(&arrivals);
        let sent = logger.frame(layer).concat();
        master.write_all(&sent).unwrap();
        let events = feed(&mut assembler, &receive(&arrivals, sent.len()));
        assert_eq!(tell(&events), format!("{layer}={layer}"));
        std::fs::remove_file(&path).unwrap();
        let _held_open = do_reads_hang.then_some(master);
        assert!(is_down("lost"));
    }
}

#[test]
fn it_reads_every_byte_while_nobody_takes_them() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("logger");
    let mut master = plug_in(&path);
    let (_reader, arrivals) = read(&path);
    await_connection(&arrivals);
    let mut sent = vec![0; 4 << 20];
    fastrand::Rng::with_seed(1).fill(&mut sent);
    master.write_all(&sent).unwrap();
    assert!(receive(&arrivals, sent.len()) == sent);
}

#[test]
fn a_file_is_not_mistaken_for_a_port() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let (_reader, arrivals) = read(file.path());
    let arrival = next_news(&arrivals);
    assert!(matches!(arrival, Arrival::Disconnected { reason } if reason.contains("ebmon replay")));
}
