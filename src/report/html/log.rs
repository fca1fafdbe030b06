//! The alarms, and what the operators did.

use super::Report;
use super::markup::{self, Align, Html, cells, html, table};
use super::words::{NONE, layers, phrase, time};
use crate::gauge::Verdict;
use crate::report::word;
use crate::store::{Action, Alarm, AlarmKind, LogEntry};

pub fn alarms(report: &Report) -> Html {
    if report.alarms.is_empty() {
        return Html::default();
    }
    let row = |alarm: &Alarm| {
        let kind = match alarm.kind {
            AlarmKind::Unknown => phrase(Verdict::Unknown),
            kind => phrase(kind),
        };
        cells![
            alarm.id,
            time(alarm.raised_at),
            layers(&(alarm.first_layer..=alarm.last_layer)),
            html!("<b>{}:</b> {}", kind, alarm.message),
            phrase(alarm.state),
        ]
    };
    let columns = [
        ("Alarm", Align::Tight),
        ("Raised (UTC)", Align::Tight),
        ("Layers", Align::Tight),
        ("Cause", Align::Text),
        ("State", Align::Tight),
    ];
    markup::section("Alarms", table(columns, report.alarms.iter().map(row)))
}

pub fn actions(report: &Report) -> Html {
    let row = |LogEntry { at, action, .. }: &LogEntry| {
        let text = action.text.as_deref().unwrap_or("");
        cells![
            time(*at),
            action.by.as_deref().unwrap_or(NONE),
            html!(
                "<b>{}</b>{} <span class=\"typed\">{}</span>",
                phrase(action.kind),
                objects(action),
                text
            ),
        ]
    };
    let body = match report.log.is_empty() {
        true => html!("<p>It has no entry.</p>"),
        false => table(
            [
                ("Time (UTC)", Align::Tight),
                ("By", Align::Text),
                ("Entry", Align::Text),
            ],
            report.log.iter().map(row),
        ),
    };
    markup::section("Operator's log", body)
}

/// What an action was about, such as " (alarm 3, layer 7)".
fn objects(action: &Action) -> String {
    let objects = [
        action.alarm.map(|alarm| format!("alarm {alarm}")),
        action.layer.map(|layer| format!("layer {layer}")),
        action.next_layer.map(|layer| format!("to {layer}")),
        action.part.clone(),
        action.name.clone(),
        action.decision.map(word),
    ];
    let details = action.details.iter().flat_map(|details| {
        let fields = details.fields().into_iter();
        let fields = fields.filter_map(|(key, text)| Some((key.replace('_', " "), text?)));
        let serials = details.serials.iter();
        fields.chain(serials.map(|(part, serial)| (format!("serial of {part}"), serial.as_str())))
    });
    let details = details.map(|(what, text)| match text.trim() {
        "" => format!("{what} cleared"),
        text => format!("{what}: {text}"),
    });
    let objects: Vec<_> = objects.into_iter().flatten().chain(details).collect();
    match objects.is_empty() {
        true => String::new(),
        false => format!(" ({})", objects.join(", ")),
    }
}
