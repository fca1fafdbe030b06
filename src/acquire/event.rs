//! What the assembler tells its caller.

use std::fmt;

use crate::config::Format;
use crate::raster::Frame;

/// Each field of each layer gets one `Frame` or one `Lost`, in order. Layers ascend, unless the
/// operator sets them back.
#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    Frame {
        layer: u32,
        frame: Frame,
    },
    /// There is no picture of this scan.
    Lost {
        layer: u32,
        reason: String,
    },
    Notice(Notice),
}

/// Something that the operator should know, mostly because layer numbers may now be wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notice {
    /// The build's first scan was not the first since the logger booted.
    JoinedLate {
        counter: u32,
        layer: u32,
    },
    Restarted {
        next_layer: u32,
    },
    /// A scan is held back, since its counter does not follow from the last.
    DoubtfulCounter {
        counter: u32,
        last_counter: u32,
    },
    /// The scan that was held back has been given a layer.
    CounterAdopted {
        counter: u32,
        layer: u32,
    },
    PastLastLayer {
        layer: u32,
        last_layer: u32,
    },
    /// The link to a logger that does not count its scans was down.
    Uncounted {
        format: Format,
        next_layer: u32,
    },
    /// Bare samples came that are too few to be a scan.
    SurplusSamples {
        count: usize,
    },
    /// Short frames that add up to one scan were joined.
    GateDipped,
    /// A frame was too short to be a scan.
    GatePulse,
    /// Bare words fell out of step, and were put in step again.
    ByteLost,
    /// With no gate: the rows of a picture came, but no whole scan.
    PartialScan,
    /// With no gate: something lasted as long as a scan, and showed no picture.
    DoubtfulScan,
    /// With no gate: so many samples are missing that a scan may have been among them.
    StreamGap,
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const CHECK: &str = "check the layer number against the machine's";
        match self {
            Self::JoinedLate { counter, layer } => write!(
                f,
                "the first scan seen is the logger's scan {counter}, and is taken as layer {layer}; {CHECK}"
            ),
            Self::Restarted { next_layer } => write!(
                f,
                "the logger restarted, and scans may have been missed; the count goes on at layer {next_layer}; {CHECK}"
            ),
            Self::DoubtfulCounter {
                counter,
                last_counter,
            } => write!(
                f,
                "the logger's frame counter went from {last_counter} to {counter}; that scan is not judged unless the next follows from it"
            ),
            Self::CounterAdopted { counter, layer } => write!(
                f,
                "the logger's frame counter jumped, as after a restart; its scan {counter} is taken as layer {layer}; {CHECK}"
            ),
            Self::PastLastLayer { layer, last_layer } => write!(
                f,
                "a scan came for layer {layer}, past the last layer of the design, {last_layer}; {CHECK}, or start a new build"
            ),
            Self::Uncounted { format, next_layer } => write!(
                f,
                "the link was down, and this {format} logger does not count its scans; the count goes on at layer {next_layer}; {CHECK}"
            ),
            Self::SurplusSamples { count } => write!(
                f,
                "{count} samples came that belong to no scan; if each scan leaves some over, set logger.samples_per_frame or logger.idle_gap_s"
            ),
            Self::GateDipped => f.write_str(
                "the gate dipped during a scan; its pieces were joined, and no layer shifted; check the gate's wiring",
            ),
            Self::GatePulse => f.write_str(
                "the gate was high for under 1% of a scan, which is not counted as a layer; check the gate's wiring",
            ),
            Self::ByteLost => f.write_str(
                "a byte of the samples was lost, and one sample was filled in; if more were lost, scans are shifted until the next pause",
            ),
            Self::PartialScan => write!(
                f,
                "unsure of a scan: the signal showed a picture, but not a whole one; it is counted as a scan; {CHECK}"
            ),
            Self::DoubtfulScan => write!(
                f,
                "unsure of a scan: the signal was like one in its length or its rows, but not in both; it is not counted; {CHECK}"
            ),
            Self::StreamGap => write!(
                f,
                "unsure of a scan: so many samples were lost that one may have been missed; {CHECK}"
            ),
        }
    }
}
