//! Which layers are simulated, and which events are offered to each.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use fastrand::Rng;

use super::random::Draw;
use super::truth::Event;

#[derive(Clone, Debug)]
pub struct Script {
    pub seed: u64,
    pub layers: RangeInclusive<u32>,
    /// The events that come at random. One that is listed twice comes twice as often.
    pub events: Vec<Event>,
    /// The share of layers that get one of them.
    pub event_rate: f64,
    /// Events that must come in given layers.
    pub fixed: BTreeMap<u32, Event>,
}

impl Script {
    /// The layers that get a frame. The script's range is cut to end at the last of them.
    pub(super) fn imaged_layers(&mut self, layers_per_frame: u32) -> Vec<u32> {
        let layers: Vec<u32> = self
            .layers
            .clone()
            .step_by(layers_per_frame as usize)
            .collect();
        if let Some(&last) = layers.last() {
            self.layers = *self.layers.start()..=last;
        }
        layers
    }
}

/// Deals a script's random events like cards, so that each comes once before any comes twice.
pub struct Deck {
    events: Vec<Event>,
    rate: f64,
    undealt: Vec<Event>,
}

impl Deck {
    pub fn new(script: &Script) -> Self {
        Self {
            events: script.events.clone(),
            rate: script.event_rate,
            undealt: Vec::new(),
        }
    }

    /// Offers events to `try_event` until one fits. `None` for a layer that is to have none.
    pub fn deal<T>(
        &mut self,
        rng: &mut Rng,
        mut try_event: impl FnMut(Event, &mut Rng) -> Option<T>,
    ) -> Option<T> {
        if !rng.chance(self.rate) {
            return None;
        }
        for _ in 0..2 {
            while let Some(event) = self.undealt.pop() {
                if let Some(scheduled) = try_event(event, rng) {
                    return Some(scheduled);
                }
            }
            self.undealt.clone_from(&self.events);
            rng.shuffle(&mut self.undealt);
        }
        None
    }
}
