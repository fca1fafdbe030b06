//! Decides what happens in each layer, and what the right verdict then is.

use anyhow::Context;
use fastrand::Rng;

use super::defects::{Melted, SURE_NO_GO};
use super::random::Draw;
use super::script::{Deck, Script};
use super::section::Section;
use super::truth::{Event, Truth};
use crate::gauge::Verdict;
use crate::raster::Mask;

/// A drift is past the default limit for certain in its third layer.
const DRIFT_LAYERS: u32 = 3;
pub const DRIFT_MM_A_LAYER: f64 = 0.3;
/// How far a pore is melted. A shallow one stays on the melt's side of a threshold at one half.
const PORE_MELT: [f64; 2] = [0.0, 0.15];
const SHALLOW_PORE_MELT: [f64; 2] = [0.52, 0.62];
/// Areas, as multiples of the no-go limit.
const VOID_AREAS: [f64; 2] = [0.5, 1.9];
const UNFUSED_AREAS: [f64; 2] = [SURE_NO_GO, 14.0];
/// The most of a frame that arrives if half is lost, and the least if one packet is.
const HALF_LOST_COVERAGE: f64 = 0.55;
const PACKET_LOST_COVERAGE: f64 = 0.99;

/// One layer, ready to be imaged.
pub struct ScheduledLayer {
    pub event: Event,
    pub melted: Melted,
    pub truth: Truth,
}

pub struct EventScheduler {
    deck: Deck,
    circumstances: Circumstances,
    /// A pore that later layers have not yet closed, and for how many more it stays.
    open_pore: Option<(Mask, u32)>,
    /// For how many layers the image has been creeping.
    drift_layers: u32,
}

/// What decides whether an event can be told from the frames, beside the layer's shape.
struct Circumstances {
    script: Script,
    /// `None` if the logger sends no packets, so that a fault of its link leaves no trace.
    min_coverage: Option<f64>,
    /// Whether the last layer had no fault of the link.
    follows_whole_frame: bool,
    /// Whether it was a go, with edges in view.
    follows_edges: bool,
    /// Until some edge has been seen, nobody can know where the design lies in the scan.
    has_shown_edges: bool,
    /// Nor what contrast the melt should have.
    has_shown_wide_melt: bool,
}

impl EventScheduler {
    pub fn new(script: Script, min_coverage: Option<f64>) -> Self {
        Self {
            deck: Deck::new(&script),
            circumstances: Circumstances {
                script,
                min_coverage,
                follows_whole_frame: false,
                follows_edges: false,
                has_shown_edges: false,
                has_shown_wide_melt: false,
            },
            open_pore: None,
            drift_layers: 0,
        }
    }

    /// An error if the script insists on an event that does not fit the layer.
    pub fn next(
        &mut self,
        layer: u32,
        section: &Section,
        rng: &mut Rng,
    ) -> anyhow::Result<ScheduledLayer> {
        let circumstances = &self.circumstances;
        let try_event = |event, rng: &mut Rng| circumstances.try_event(event, layer, section, rng);
        let open_pore = self.open_pore.take();
        let open_pore = open_pore.filter(|(pore, _)| pore.without(&section.core()).is_empty());
        let mut stays_for = rng.u32(2..=4);
        let mut scheduled = if self.drift_layers > 0 {
            ScheduledLayer::new(Event::Drift, layer, Verdict::NoGo, section.as_designed())
        } else if let Some(&event) = circumstances.script.fixed.get(&layer) {
            try_event(event, rng).with_context(|| {
                let needs = needs(event);
                format!("layer {layer} cannot have the event `{event}`: it needs {needs}")
            })?
        } else if let Some((pore, layers_left)) = open_pore {
            stays_for = layers_left - 1;
            let melted = section.with_holes(vec![pore], 0.0);
            ScheduledLayer::new(Event::PersistentPore, layer, Verdict::Go, melted)
        } else {
            let clean =
                || ScheduledLayer::new(Event::Clean, layer, Verdict::Go, section.as_designed());
            self.deck.deal(rng, try_event).unwrap_or_else(clean)
        };
        if scheduled.event == Event::PersistentPore && stays_for > 0 {
            self.open_pore = Some((scheduled.melted.holes[0].clone(), stays_for));
        }
        self.drift_layers += u32::from(scheduled.event == Event::Drift);
        if (1..DRIFT_LAYERS).contains(&self.drift_layers) {
            scheduled.truth.allow(Verdict::Go);
        }
        scheduled.allow_for_doubt(section);
        self.circumstances.remember(&scheduled, section);
        Ok(scheduled)
    }
}

impl Circumstances {
    fn remember(&mut self, last: &ScheduledLayer, section: &Section) {
        self.follows_whole_frame = !is_link_fault(last.event);
        self.follows_edges = section.has_edges() && last.truth.verdict == Verdict::Go;
        self.has_shown_edges |= self.follows_edges;
        self.has_shown_wide_melt |= self.follows_edges && section.has_wide_melt();
    }

    /// `None` if the event does not fit.
    fn try_event(
        &self,
        event: Event,
        layer: u32,
        section: &Section,
        rng: &mut Rng,
    ) -> Option<ScheduledLayer> {
        use Verdict::{Go, NoGo, Unknown};
        let holes = |holes, melt| section.with_holes(holes, melt);
        let (verdict, melted) = match event {
            Event::Clean => (Go, section.as_designed()),
            Event::Pores => {
                let pores = section.pores(rng.usize(3..=5), rng)?;
                (Go, holes(pores, rng.within(PORE_MELT)))
            }
            Event::ShallowPores => {
                let pores = section.pores(3, rng)?;
                (Go, holes(pores, rng.within(SHALLOW_PORE_MELT)))
            }
            Event::PersistentPore => (Go, holes(section.pores(1, rng)?, 0.0)),
            Event::Void => {
                let void = section.hole(VOID_AREAS, rng)?;
                let is_over = section.area_mm2(&void) >= section.limits.no_go_mm2;
                (if is_over { NoGo } else { Go }, holes(vec![void], 0.0))
            }
            Event::Unfused => (NoGo, holes(vec![section.hole(UNFUSED_AREAS, rng)?], 0.0)),
            Event::ShortFeed => (NoGo, section.short_feed(rng)?),
            Event::Flake if self.has_shown_edges => (NoGo, section.flake(rng)?),
            Event::LostIsland => (NoGo, section.lost_island(rng)?),
            Event::LostWall => (NoGo, section.lost_wall(rng)?),
            Event::DisplacedPart => (NoGo, section.displaced_part(rng)?),
            Event::Jump if self.follows_edges && section.has_edges() => {
                (NoGo, section.as_designed())
            }
            Event::Drift
                if self.follows_edges
                    && section.limits.are_usual
                    && layer + DRIFT_LAYERS == self.script.layers.end() + 1 =>
            {
                (NoGo, section.as_designed())
            }
            Event::Faded if self.has_shown_wide_melt && section.has_edges() => {
                (NoGo, section.blemished(event, rng)?)
            }
            Event::Porous
            | Event::Bulging
            | Event::Swelling
            | Event::Dull
            | Event::BrightPatch
            | Event::Slits
                if section.has_edges() =>
            {
                (NoGo, section.blemished(event, rng)?)
            }
            Event::ThinFeatures | Event::ThickFeatures | Event::ClosedChannels
                if self.has_shown_edges =>
            {
                (NoGo, section.misshapen(event)?)
            }
            Event::DeadSensor | Event::SaturatedSensor => (Unknown, section.as_designed()),
            Event::NoContrast => (Unknown, section.unmelted()?),
            _ if is_link_fault(event) => (self.link_verdict(event, layer)?, section.as_designed()),
            _ => return None,
        };
        Some(ScheduledLayer::new(event, layer, verdict, melted))
    }

    /// Faults that follow each other, or end a capture, could hide how many layers there were.
    fn link_verdict(&self, event: Event, layer: u32) -> Option<Verdict> {
        let min_coverage = self.min_coverage.filter(|_| self.follows_whole_frame)?;
        match event {
            Event::FrameLost => (layer < *self.script.layers.end()).then_some(Verdict::Unknown),
            Event::HalfLost => (min_coverage > HALF_LOST_COVERAGE).then_some(Verdict::Unknown),
            Event::PacketLost | Event::ByteFlipped | Event::Overrun => {
                (min_coverage <= PACKET_LOST_COVERAGE).then_some(Verdict::Go)
            }
            _ => Some(Verdict::Go),
        }
    }
}

impl ScheduledLayer {
    fn new(event: Event, layer: u32, verdict: Verdict, mut melted: Melted) -> Self {
        let truth = Truth {
            layer,
            event: event.to_string(),
            verdict,
            also: Vec::new(),
            rises: Vec::new(),
            defects: std::mem::take(&mut melted.defects),
        };
        Self {
            event,
            melted,
            truth,
        }
    }

    fn allow_for_doubt(&mut self, section: &Section) {
        let truth = &mut self.truth;
        let has_pores = truth.verdict == Verdict::Go && !truth.defects.is_empty();
        if matches!(self.event, Event::Void | Event::NoContrast)
            || has_pores && section.limits.pores_may_fail
        {
            truth.allow(Verdict::NoGo);
        }
        if self.event == Event::Faded {
            truth.allow(Verdict::Unknown);
        }
        if self.event == Event::Void {
            truth.allow(Verdict::Go);
        }
        if section.is_cut_off && truth.allows(Verdict::Go) {
            truth.allow(Verdict::Unknown);
        }
    }
}

fn is_link_fault(event: Event) -> bool {
    use Event::*;
    matches!(
        event,
        PacketLost | ByteFlipped | Overrun | StartLost | EndLost | HalfLost | FrameLost | Restart
    )
}

fn needs(event: Event) -> &'static str {
    match event {
        Event::Flake => "open powder, and a go layer with a part before it",
        Event::LostIsland => "an island well over the no-go limit, with less than half of the melt",
        Event::LostWall => "a long wall that is thinner than two tolerance bands",
        Event::DisplacedPart => "a part with room to move and at most a quarter of all edges",
        Event::Jump => "edges to see, both there and in a go layer before it",
        Event::Drift => {
            "to be the third layer from the end, after a go layer with edges, and the default limits"
        }
        Event::Faded => "wide melt, both there and in a go layer before it, and the default limits",
        Event::Porous
        | Event::Bulging
        | Event::Swelling
        | Event::Dull
        | Event::BrightPatch
        | Event::Slits => {
            "a wide part, a sensor that is quiet and sharp enough to show it, and the default limits"
        }
        Event::ThinFeatures | Event::ThickFeatures | Event::ClosedChannels => {
            "features or channels of 0.4 to 0.8 mm, a go layer with edges before it, and the default limits"
        }
        _ if is_link_fault(event) => {
            "the `packets` format, a frame with no link fault before it, and a `gauge.min_coverage` \
             that leaves no doubt; `frame-lost` also needs a layer after it"
        }
        _ => "a part with room for it beyond the tolerance band, and pixels fine enough to show it",
    }
}
