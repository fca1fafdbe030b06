//! The build report: one HTML file with no script and no outside reference, made to be signed.

mod chart;
mod findings;
mod layers;
mod log;
mod map;
mod markup;
mod picture;
mod review;
mod setup;
mod summary;
mod trends;
mod words;

use sha2::{Digest, Sha256};

use super::ledger::Ledger;
use super::{Export, Record, Selection};
use crate::gauge::Track;
use crate::store::{Alarm, LogEntry, Tally};
use markup::{Html, html};

/// What the sections draw on.
struct Report<'a> {
    record: &'a Record<'a>,
    ledger: Ledger,
    /// No-go first, then by volume.
    tracks: Vec<Track>,
    alarms: Vec<Alarm>,
    log: Vec<LogEntry>,
    tally: Tally,
    /// The SHA-256 of `layers.csv` and of `findings.csv`, which tie a signature to the data.
    digests: [String; 2],
}

pub fn render(record: &Record) -> anyhow::Result<String> {
    let report = Report::gather(record)?;
    let sections = [
        summary::heading(&report),
        summary::parts(&report),
        review::section(&report)?,
        map::section(&report)?,
        layers::no_go(&report),
        layers::unseen(&report),
        findings::section(&report)?,
        trends::section(&report)?,
        log::alarms(&report),
        log::actions(&report),
        setup::section(&report),
        summary::sign_off(&report),
    ];
    let page = html!(
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>Build report: {}</title>
<style>
{}@page {{ @bottom-left {{ content: "Build {} · results {:.12} · ebmon" }} }}
</style>
</head>
<body>
{}</body>
</html>
"#,
        record.build.name,
        Html(include_str!("style.css").into()),
        record.build.id,
        report.digests[0],
        Html::from_iter(sections),
    );
    Ok(page.0)
}

impl<'a> Report<'a> {
    fn gather(record: &'a Record<'a>) -> anyhow::Result<Self> {
        let (store, build) = (record.store, record.build.id);
        let mut tracks = store.tracks(build, 0, u32::MAX)?;
        tracks.sort_by(|a, b| {
            b.no_go
                .cmp(&a.no_go)
                .then(b.volume_mm3.total_cmp(&a.volume_mm3))
        });
        Ok(Self {
            record,
            ledger: Ledger::of(record)?,
            tracks,
            alarms: store.alarms(build)?,
            log: store.actions(build)?,
            tally: store.tally(build)?,
            digests: [
                digest(record, Export::Layers)?,
                digest(record, Export::Findings)?,
            ],
        })
    }
}

fn digest(record: &Record, table: Export) -> anyhow::Result<String> {
    struct Hasher(Sha256);
    impl std::io::Write for Hasher {
        fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
            self.0.update(bytes);
            Ok(bytes.len())
        }
        fn flush(&mut self) -> std::io::Result<()> {
            Ok(())
        }
    }
    let mut hasher = Hasher(Sha256::new());
    table.write(record, &Selection::default(), &mut hasher)?;
    Ok(hasher
        .0
        .finalize()
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect())
}
