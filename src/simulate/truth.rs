//! What happened in each simulated layer, and what a gauge should say of it.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::gauge::{FindingKind, Verdict};

/// Something that happens to one layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Event {
    /// Nothing goes wrong
    Clean,
    /// A few pores, too small for a no-go
    Pores,
    /// Pores that darken the melt by less than half
    ShallowPores,
    /// One pore that stays for several layers
    PersistentPore,
    /// A hole near the no-go limit; either verdict may be right
    Void,
    /// An area that did not melt
    Unfused,
    /// A streak across the bed with no powder to melt
    ShortFeed,
    /// Metallisation that fell on the powder
    Flake,
    /// A whole island is absent
    LostIsland,
    /// A stretch of a wall thinner than the tolerance band is absent
    LostWall,
    /// One part moved among the others
    DisplacedPart,
    /// Too little energy: a part is dull, and pitted all over
    Porous,
    /// Too much energy: a part is crossed by shallow grooves
    Bulging,
    /// A part has risen in waves, with lit and shaded flanks
    Swelling,
    /// A wide patch of a part is poorly fused
    Dull,
    /// Something on a part is brighter than its melt
    BrightPatch,
    /// Hatch lines that did not join leave many short slits
    Slits,
    /// The thin struts or walls of a part have a third of their section
    ThinFeatures,
    /// They have nearly three times their section
    ThickFeatures,
    /// The narrow channels of a part are melted shut
    ClosedChannels,
    /// The melt has half of its contrast
    Faded,
    /// The whole image creeps in each layer, until the last
    Drift,
    /// The whole image moved, and stays moved
    Jump,
    /// The sensor reads nothing
    DeadSensor,
    /// The sensor reads full scale
    SaturatedSensor,
    /// The frame shows only powder
    NoContrast,
    /// One packet of samples is lost on the way
    PacketLost,
    /// One byte of one packet is changed
    ByteFlipped,
    /// The logger drops samples, and says so
    Overrun,
    /// The frame's start is lost
    StartLost,
    /// The frame's end is lost
    EndLost,
    /// Half of the frame is lost
    HalfLost,
    /// The whole frame is lost
    FrameLost,
    /// The logger restarts before the frame
    Restart,
}

impl Event {
    /// The faults whose verdict is beyond doubt.
    pub fn clear_faults() -> Vec<Self> {
        let mut faults = <Self as clap::ValueEnum>::value_variants().to_vec();
        faults.retain(|event| !matches!(event, Self::Clean | Self::Void));
        faults
    }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = clap::ValueEnum::to_possible_value(self).expect("no event is hidden");
        f.write_str(value.get_name())
    }
}

/// One line of a truth file.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Truth {
    pub layer: u32,
    /// Free text, since truth files also come from other tools and from people.
    #[serde(default)]
    pub event: String,
    pub verdict: Verdict,
    /// Other verdicts that the rules allow, where the layer is a borderline case.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub also: Vec<Verdict>,
    #[serde(default)]
    pub defects: Vec<Defect>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rises: Vec<TrueRise>,
}

/// How far a part's highest point stands above the rest of its melt.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct TrueRise {
    pub part: String,
    pub rise_um: f64,
}

impl Truth {
    pub fn allows(&self, verdict: Verdict) -> bool {
        verdict == self.verdict || self.also.contains(&verdict)
    }

    pub(super) fn allow(&mut self, verdict: Verdict) {
        if !self.allows(verdict) {
            self.also.push(verdict);
        }
    }
}

/// All that one cause took from the design, or added to it.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Defect {
    pub kind: FindingKind,
    pub area_mm2: f64,
    /// `[x_min, y_min, x_max, y_max]` in build coordinates.
    pub bbox_mm: [f64; 4],
}
