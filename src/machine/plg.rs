//! Arcam's `.plg` log, whose lines are `yyyy-MM-dd HH:mm:ss.fff|Item|User|CycleId|Value`.

use std::fmt;

use jiff::civil::DateTime;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::config::MachineConfig;

/// Something that the machine logged.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
#[schema(as = MachineEvent)]
pub struct Event {
    pub event: EventKind,
    /// By the machine's own clock, which states no zone.
    #[schema(value_type = String)]
    pub time: DateTime,
    /// The last height to be logged before it.
    pub height_mm: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[schema(as = MachineEventKind)]
pub enum EventKind {
    ArcTrip,
    Smoke,
    Start,
    Done,
    Crashed,
    Stopped,
}

impl fmt::Display for Event {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let what = match self.event {
            EventKind::ArcTrip => "an arc trip",
            EventKind::Smoke => "a smoke event",
            EventKind::Start => "a start of the process",
            EventKind::Done => "the end of the build",
            EventKind::Crashed => "a crash of the build",
            EventKind::Stopped => "a stop of the process",
        };
        let time = self.time.strftime("%F %T");
        write!(out, "the machine logged {what} at {time}")?;
        (self.height_mm.iter()).try_for_each(|mm| write!(out, ", at a height of {mm} mm"))
    }
}

/// Turns lines into events. An item's event is a rise of its value.
pub struct Reader<'a> {
    config: &'a MachineConfig,
    /// Each kind of event, with its item and that item's last value.
    items: [(EventKind, &'a str, f64); 6],
    pub height_mm: Option<f64>,
    pub has_ended: bool,
    /// The smoke detector reads many times a second, so only a layer's first smoke is an event.
    has_smoked: bool,
}

impl<'a> Reader<'a> {
    pub fn new(config: &'a MachineConfig) -> Self {
        let tags = &config.tags;
        let items = [
            (EventKind::ArcTrip, &tags.arc_trip),
            (EventKind::Smoke, &tags.smoke),
            (EventKind::Start, &tags.start),
            (EventKind::Done, &tags.done),
            (EventKind::Crashed, &tags.crashed),
            (EventKind::Stopped, &tags.stopped),
        ];
        Self {
            config,
            items: items.map(|(kind, tag)| (kind, tag.as_str(), 0.0)),
            height_mm: None,
            has_ended: false,
            has_smoked: false,
        }
    }

    /// Headers, other items and lines that make no sense are passed over.
    pub fn take(&mut self, line: &str) -> Option<Event> {
        let mut fields = line.split('|').map(str::trim);
        let (time, item, value) = (fields.next()?, fields.next()?, fields.nth(2)?);
        let is_item = |tag: &str| !item.is_empty() && item.eq_ignore_ascii_case(tag.trim());
        let reading = || Some((time.parse::<DateTime>().ok()?, number(value)?));
        if is_item(&self.config.tags.height) {
            let height_mm = Some(reading()?.1);
            self.has_smoked &= height_mm == self.height_mm;
            self.height_mm = height_mm;
            return None;
        }
        let (kind, _, last) = self.items.iter_mut().find(|(_, tag, _)| is_item(tag))?;
        let (time, level) = reading()?;
        let has_risen = level > std::mem::replace(last, level);
        // A flag's fall need not be logged, so each `True` counts.
        let is_event = has_risen || value.eq_ignore_ascii_case("true");
        match kind {
            _ if !is_event => return None,
            EventKind::Smoke if self.has_smoked || level < self.config.smoke_counts => return None,
            EventKind::Smoke => self.has_smoked = true,
            EventKind::ArcTrip => {}
            EventKind::Start => self.has_ended = false,
            EventKind::Done | EventKind::Crashed | EventKind::Stopped => self.has_ended = true,
        }
        Some(Event {
            event: *kind,
            time,
            height_mm: self.height_mm,
        })
    }
}

fn number(value: &str) -> Option<f64> {
    match value.to_ascii_lowercase().as_str() {
        "true" => Some(1.0),
        "false" => Some(0.0),
        // Windows writes numbers in the machine's own locale.
        text => text
            .replace(',', ".")
            .parse()
            .ok()
            .filter(|n: &f64| n.is_finite()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn events(config: &MachineConfig, items: &[(&str, &str)]) -> Vec<(EventKind, Option<f64>)> {
        let mut reader = Reader::new(config);
        let line =
            |(item, value): &(_, _)| format!("2024-03-01 08:15:00.250|{item}|SuperUser|77|{value}");
        let found = items.iter().filter_map(|item| reader.take(&line(item)));
        found.map(|event| (event.event, event.height_mm)).collect()
    }

    #[test]
    fn a_flag_or_a_counter_gives_an_event_for_each_trip_at_the_last_height() {
        let config = MachineConfig::default();
        let (height, arc) = (config.tags.height.as_str(), config.tags.arc_trip.as_str());
        for [off, first, between, second] in
            [["False", "True", "False", "TRUE"], ["0", "1", "1", "2"]]
        {
            let items = [
                (arc, off),
                (arc, first),
                (height, "10,6"),
                (height, "NaN"),
                (arc, between),
                (arc, second),
            ];
            assert_eq!(
                events(&config, &items),
                [None, Some(10.6)].map(|mm| (EventKind::ArcTrip, mm))
            );
        }
    }

    #[test]
    fn smoke_counts_from_its_level_and_once_in_a_layer() {
        let mut config = MachineConfig::default();
        (config.tags.height, config.tags.smoke, config.smoke_counts) =
            ("Z".into(), "Smoke".into(), 200.0);
        let items = [
            ("z", "1"),
            ("smoke", "30"),
            ("Z", "2"),
            ("Smoke", "250"),
            ("Smoke", "20"),
            ("Smoke", "900"),
            ("Z", "3"),
            ("Smoke", "800"),
            ("Z", "4"),
            ("Smoke", "801"),
        ];
        assert_eq!(
            events(&config, &items),
            [2.0, 4.0].map(|mm| (EventKind::Smoke, Some(mm)))
        );
    }

    #[test]
    fn a_header_that_names_an_item_is_no_event() {
        let config = MachineConfig::default();
        let header = format!("#-Item|{}|Boolean|0|True", config.tags.arc_trip);
        assert_eq!(Reader::new(&config).take(&header), None);
    }
}
