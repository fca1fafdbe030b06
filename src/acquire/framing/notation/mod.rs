//! How a logger of bare samples writes them.

mod layout;
mod scale;

use serde::{Deserialize, Serialize};

pub use layout::{Fields, Layout};
pub use scale::Scale;

use crate::config::ByteOrder;

/// As far as the stream has shown it.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default)]
pub struct Notation {
    pub layout: Option<Layout>,
    pub byte_order: ByteOrder,
    pub is_byte_order_proven: bool,
    /// The samples since the last scan that may have been misread.
    pub misread: usize,
}
