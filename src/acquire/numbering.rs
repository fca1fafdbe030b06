//! Gives each scan its layer.
//!
//! The logger's frame counter is the authority, so a gap in it is a layer with no data. A counter
//! that goes back or leaps is not believed at once: a wrong guess would shift every later layer.

use std::iter::repeat_n;

use firmware_protocol::MAX_SAMPLES;
use serde::{Deserialize, Serialize};

use super::Settings;
use super::framing::{Label, SHORT_STEP, is_shortly_after};

/// The link between the logger's count and the build's layers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(default)]
pub struct Numbering {
    /// The layer of the scan after the last, unless that is the build's first.
    next_layer: Option<u32>,
    /// The fields of that layer that have been reported.
    field: u32,
    /// The lowest layer that is due and has not been reported.
    unreported: Option<u32>,
    /// The frame counter of the last scan that was given a layer.
    counter: Option<u32>,
    boot: Boot,
    /// Whether the operator gave `next_layer`.
    is_corrected: bool,
}

/// What is known of the boot that the last scan was taken in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Boot {
    /// No hello had been heard, so a restart would not show as a change.
    #[default]
    Unheard,
    Current,
    /// The counter showed a restart, and the hello that says so is still to come.
    Inferred,
    Over,
}

/// A scan's layer, and that of each scan before it that was due and did not come.
pub struct Place {
    pub layer: u32,
    pub skipped: Vec<u32>,
    pub is_first_past_the_top: bool,
}

impl Numbering {
    pub fn next_layer(&self, settings: &Settings) -> u32 {
        self.next_layer.unwrap_or(settings.first_layer)
    }

    pub fn last_counter(&self) -> Option<u32> {
        self.counter
    }

    /// The layer of the next scan, if `missed` scans were lost before it.
    pub fn layer_after(&self, missed: u32, settings: &Settings) -> u32 {
        let layers = self.field.saturating_add(missed) / settings.fields;
        let skipped = layers.saturating_mul(settings.logger.layers_per_frame);
        self.next_layer(settings).saturating_add(skipped)
    }

    /// That scan's field, from 0.
    pub fn field_after(&self, missed: u32, settings: &Settings) -> u32 {
        self.field.saturating_add(missed) % settings.fields
    }

    /// Gives up the rest of a layer that has begun, and gives the layer of each scan that it lacks.
    pub fn abandon_layer(&mut self, settings: &Settings) -> Vec<u32> {
        if self.field == 0 {
            return Vec::new();
        }
        let (layer, count) = (self.next_layer(settings), settings.fields - self.field);
        self.next_layer = Some(self.layer_after(count, settings));
        (self.unreported, self.field) = (self.next_layer, 0);
        vec![layer; count as usize]
    }

    /// Makes `layer` that of the next scan to be closed, however many were missed before it. The
    /// skipped layers are reported one by one, so it is kept within the build.
    pub fn correct(&mut self, layer: u32, settings: &Settings) {
        self.next_layer = Some(layer.clamp(1, settings.last_layer.saturating_add(1)));
        self.is_corrected = true;
    }

    /// Notes a hello with a new boot id, and says whether scans may have been missed. None can if the
    /// build has not begun, or if a scan of this boot was adopted before its hello came.
    pub fn restart(&mut self) -> bool {
        let may_have_missed_scans = self.counter.is_some() && self.boot != Boot::Inferred;
        self.boot = if may_have_missed_scans {
            Boot::Over
        } else {
            Boot::Current
        };
        may_have_missed_scans
    }

    /// Notes that the logger counted a frame that was no scan.
    pub fn discount(&mut self, label: &Label) {
        if let Some(last) = self
            .counter
            .filter(|&last| is_shortly_after(last, label.counter))
        {
            self.counter = Some(last.wrapping_add(1 + label.dips));
        }
    }

    /// Notes that the last scan was of a new boot, whose hello has not come.
    pub fn infer_restart(&mut self) {
        self.boot = Boot::Inferred;
    }

    /// Whether the logger restarted between the last scan and this one.
    fn has_restarted(&self, label: &Label) -> bool {
        self.boot == Boot::Over || self.is_silent_restart(label)
    }

    /// Whether the first hello ever heard introduces a counter that has gone back.
    pub fn is_silent_restart(&self, label: &Label) -> bool {
        let has_gone_back = self.counter.is_some_and(|last| label.counter <= last);
        self.boot == Boot::Unheard && label.is_introduced && has_gone_back
    }

    /// How many scans were lost before this one, or `None` if its counter is not to be believed.
    pub fn missed_before(&self, label: &Label, settings: &Settings) -> Option<u32> {
        if self.is_corrected && Some(label.counter) != self.counter {
            return Some(0);
        }
        let Some(last) = self.counter else {
            return Some(self.missed_at_first(label, settings));
        };
        let missed = label.counter.wrapping_sub(last).wrapping_sub(1);
        if self.has_restarted(label) {
            Some(self.missed_since_boot(label, settings))
        } else {
            let is_believed = missed < SHORT_STEP || self.is_accounted_for(missed, label, settings);
            is_believed.then_some(missed)
        }
    }

    /// How many scans were lost before one that was doubted, and has turned out to be real.
    pub fn missed_before_adopted(&self, label: &Label, settings: &Settings) -> u32 {
        match self.leap_within_build(label, settings) {
            Some(missed) => missed,
            None if label.is_introduced => 0,
            None => self.missed_since_boot(label, settings),
        }
    }

    /// Whether a doubted scan is more likely real than not, when nothing more is to be heard.
    pub fn is_likely_real(&self, label: &Label, settings: &Settings) -> bool {
        let is_latecomer = Some(label.counter) == self.counter && !label.has_start;
        let is_first_of_a_boot = label.counter == 1 && !label.is_introduced && !is_latecomer;
        is_first_of_a_boot || self.leap_within_build(label, settings).is_some()
    }

    /// Gives the next scan its layer.
    pub fn advance(&mut self, missed: u32, label: Option<&Label>, settings: &Settings) -> Place {
        let step = settings.logger.layers_per_frame;
        let layer = self.layer_after(missed, settings);
        let first_due = self.unreported.unwrap_or(self.next_layer(settings));
        let next_layer = Some(self.layer_after(missed.saturating_add(1), settings));
        let field = self.field_after(missed, settings);
        let whole_layers = (first_due..layer).step_by(step as usize);
        let due = whole_layers.flat_map(|layer| repeat_n(layer, settings.fields as usize));
        let due = due.chain(repeat_n(layer, field as usize));
        let skipped = due.skip(self.field as usize).collect();
        let has_begun_past_the_top = self.field > 0 && first_due > settings.last_layer;
        let is_first_past_the_top = layer > settings.last_layer
            && !has_begun_past_the_top
            && (self.unreported.is_none() || first_due <= settings.last_layer.saturating_add(step));
        *self = Self {
            next_layer,
            field: (field + 1) % settings.fields,
            unreported: next_layer,
            counter: label.map(|label| label.counter.wrapping_add(label.dips)),
            boot: match label {
                Some(label) if !label.has_heard_hello => Boot::Unheard,
                Some(label) if self.boot == Boot::Inferred && !label.is_introduced => self.boot,
                _ => Boot::Current,
            },
            is_corrected: false,
        };
        Place {
            layer,
            skipped,
            is_first_past_the_top,
        }
    }

    /// The first scan to arrive is of the build's first layer, and its counter gives only its field.
    /// The exception is a logger that was heard before it, and has since lost enough packets for all
    /// of its earlier scans: those scans were missed.
    fn missed_at_first(&self, label: &Label, settings: &Settings) -> u32 {
        let missed = self.missed_since_boot(label, settings);
        let fewest_packets = u64::from(missed) * (settings.nominal_samples() / MAX_SAMPLES) as u64;
        match missed > 0 && label.packets_lost_before >= fewest_packets {
            true => missed,
            false => label.counter.saturating_sub(1) % settings.fields,
        }
    }

    fn missed_since_boot(&self, label: &Label, settings: &Settings) -> u32 {
        let missed = label.counter.wrapping_sub(1);
        match self.is_accounted_for(missed, label, settings) {
            true => missed,
            false => 0,
        }
    }

    /// Whether the sequence numbers and the build both have room for `missed` scans.
    fn is_accounted_for(&self, missed: u32, label: &Label, settings: &Settings) -> bool {
        label.packets_lost_before >= u64::from(missed)
            && (missed < SHORT_STEP || self.layer_after(missed, settings) <= settings.last_layer)
    }

    fn leap_within_build(&self, label: &Label, settings: &Settings) -> Option<u32> {
        let missed = label.counter.wrapping_sub(self.counter?).wrapping_sub(1);
        (self.layer_after(missed, settings) <= settings.last_layer).then_some(missed)
    }
}
