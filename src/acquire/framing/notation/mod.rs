//! How a logger of bare samples writes them.

mod layout;
mod value_range;

use serde::{Deserialize, Serialize};

pub use layout::{Fields, Layout};
pub use value_range::ValueRange;

use crate::config::ByteOrder;

/// What has been learnt of that from the stream so far.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default)]
pub struct Notation {
    pub layout: Option<Layout>,
    pub byte_order: ByteOrder,
    pub is_byte_order_proven: bool,
    /// The samples since the last scan that may have been misread.
    pub misread: usize,
}
