//! The accounts of the link: what arrived, and each way that something did not.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Totals for one build.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
#[serde(default)]
pub struct Counters {
    pub bytes: u64,
    /// Valid packets.
    pub packets: u64,
    pub samples: u64,
    /// Scans that became a picture.
    pub frames: u64,
    /// Layers with no picture.
    pub frames_lost: u64,
    /// Gaps in the sequence numbers, whether the logger or the link dropped the packets.
    pub packets_lost: u64,
    /// Packets that came twice or out of order.
    pub packets_repeated: u64,
    /// Valid packets with a frame counter, index or count that made no sense.
    pub packets_absurd: u64,
    /// Valid packets of a kind that this version does not know.
    pub packets_unknown: u64,
    /// Samples that the logger says it had no room for.
    pub samples_dropped: u64,
    /// Times that the logger restarted.
    pub restarts: u64,
    /// Scans that stalled, and were closed by the time-out.
    pub timeouts: u64,
    /// Packets with a wrong CRC.
    pub crc_errors: u64,
    /// Packets that were not valid COBS.
    pub cobs_errors: u64,
    /// Packets that were too long or too short to be one.
    pub length_errors: u64,
    /// Intact packets of another protocol version.
    pub version_errors: u64,
    /// Intact packets whose body did not fit their kind, and text lines that were not a number.
    pub body_errors: u64,
}
