//! The report on a build or a part: one HTML file with no script and no outside reference, made to be signed.

mod chart;
mod findings;
mod height;
mod labels;
mod layers;
mod limits;
mod log;
mod map;
mod markup;
mod picture;
mod review;
mod settings;
mod setup;
mod signoff;
mod summary;
mod surface;
mod trends;
mod words;

use std::collections::HashMap;
use std::io::{self, Write};

use sha2::{Digest, Sha256};

use super::totals::BuildTotals;
use super::tracks::TrackAccount;
use super::{Record, Selection, tables};
use crate::config::Details;
use crate::gauge::Track;
use crate::store::{Alarm, Cause, LogEntry, Tally};
use markup::{Html, html};
use settings::Timeline;

/// What the sections draw on.
struct Report<'a> {
    record: &'a Record<'a>,
    totals: BuildTotals,
    /// What the gauge made of each track, by id.
    tracks: HashMap<u32, Track>,
    settings: Timeline<'a>,
    /// A sentence for each.
    amendments: Vec<String>,
    details: Details,
    decisions: Vec<LogEntry>,
    alarms: Vec<Alarm>,
    log: Vec<LogEntry>,
    tally: Tally,
    /// The SHA-256 of `layers.csv`, `findings.csv` and `parts.csv`, which tie a signature to the data.
    digests: [String; 3],
}

pub fn render(record: &Record) -> anyhow::Result<String> {
    let report = Report::gather(record)?;
    let sections = [
        summary::heading(&report),
        summary::parts(&report),
        review::section(&report)?,
        layers::causes(&report),
        layers::no_go(&report),
        map::section(&report),
        surface::section(&report),
        height::section(&report),
        layers::unknown(&report),
        layers::notes(&report),
        findings::section(&report),
        trends::section(&report),
        log::alarms(&report),
        log::actions(&report),
        setup::section(&report),
        signoff::section(&report),
    ];
    let part = record.part_name().map(|name| format!(" · {name}"));
    let page = html!(
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{}: {}</title>
<style>
{}@page {{ @bottom-left {{ content: "{} {}{} · results {:.12} · ebmon" }} }}
</style>
</head>
<body>
{}</body>
</html>
"#,
        report.kind(),
        report.subject(),
        Html(include_str!("style.css").into()),
        if report.tally.is_simulated {
            "SIMULATED build"
        } else {
            "Build"
        },
        record.build.id,
        css_text(&part.unwrap_or_default()),
        report.digests[0],
        Html::from_iter(sections),
    );
    Ok(page.0)
}

impl<'a> Report<'a> {
    fn gather(record: &'a Record<'a>) -> anyhow::Result<Self> {
        let (store, build) = (record.store, record.build.id);
        let tracks = store.tracks(build, 0, u32::MAX)?.into_iter();
        let (mut alarms, mut log) = (store.alarms(build)?, store.actions(build)?);
        if let Some(part) = &record.part {
            // A cause with neither a part nor a track is of the whole frame.
            let is_own = |cause: &Cause| match &cause.part {
                Some(name) => *name == part.name,
                None => cause.track.is_none(),
            };
            alarms.retain(|alarm| {
                (alarm.first_layer <= part.last_layer && part.first_layer <= alarm.last_layer)
                    && (alarm.causes.is_empty() || alarm.causes.iter().any(is_own))
            });
            log.retain(
                |LogEntry { action, .. }| match (&action.part, action.alarm) {
                    (Some(name), _) => *name == part.name,
                    (None, Some(id)) => alarms.iter().any(|alarm| alarm.id == id),
                    (None, None) => action
                        .layer
                        .is_none_or(|layer| part.layers().contains(&layer)),
                },
            );
        }
        Ok(Self {
            record,
            totals: BuildTotals::of(record)?,
            tracks: tracks.map(|track| (track.id, track)).collect(),
            settings: Timeline::of(record)?,
            amendments: review::amendments(record)?,
            details: store.details(build)?,
            decisions: store.decisions(build)?,
            alarms,
            log,
            tally: store.tally(build)?,
            digests: [
                digest(record, tables::write_layers)?,
                digest(record, tables::write_findings)?,
                digest(record, tables::write_parts)?,
            ],
        })
    }

    fn kind(&self) -> &'static str {
        match self.record.part {
            Some(_) => "Part report",
            None => "Build report",
        }
    }

    fn subject(&self) -> &str {
        self.record.part_name().unwrap_or(&self.record.build.name)
    }

    /// No-go first, then by volume.
    fn worst_tracks(&self) -> Vec<&TrackAccount> {
        let mut tracks = Vec::from_iter(self.totals.tracks.values());
        tracks.sort_by(|a, b| (b.no_go.cmp(&a.no_go)).then(b.volume_mm3.total_cmp(&a.volume_mm3)));
        tracks
    }

    fn decision(&self, part: &str) -> Option<&LogEntry> {
        (self.decisions.iter()).find(|entry| entry.action.part.as_deref() == Some(part))
    }
}

/// Any text as the inside of a CSS string, which it can neither end nor leave.
fn css_text(text: &str) -> String {
    let escape = |letter: char| format!("\\{:06x} ", u32::from(letter));
    text.chars().map(escape).collect()
}

fn digest(
    record: &Record,
    write: impl Fn(&Record, &Selection, &mut dyn Write) -> anyhow::Result<()>,
) -> anyhow::Result<String> {
    struct Hasher(Sha256);
    impl Write for Hasher {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0.update(bytes);
            Ok(bytes.len())
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let mut hasher = Hasher(Sha256::new());
    write(record, &Selection::default(), &mut hasher)?;
    Ok(crate::format::hex(&hasher.0.finalize()))
}
