//! Cuts the byte stream into scans, in each of the logger's formats.

mod bare;
mod draft;
mod framer;
mod hello;
mod label;
mod link;
mod notation;
mod packets;
mod signal;
mod workspace;

pub use draft::REORDER_WINDOW;
pub use framer::Framer;
pub use hello::LoggerInfo;
pub use label::{Label, SHORT_STEP, is_shortly_after};
pub use workspace::{Framed, Memory, Workspace};

use super::Settings;
use crate::config::Format;

pub fn framer_for(settings: &Settings) -> Box<dyn Framer> {
    match settings.logger.format {
        Format::Packets if settings.runs_free() => Box::new(signal::FreePacketFramer::default()),
        Format::Packets => Box::new(packets::PacketFramer::default()),
        Format::RawU16 | Format::Text => Box::new(bare::BareFramer::new(settings)),
    }
}
