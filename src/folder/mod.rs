//! Image files as the source of a build's frames.
//!
//! A [`Batch`] is files that are all there already. A [`Watcher`] follows a folder while it fills.
//! Both give [`Shot`]s, and take the layers from the files' names.

mod batch;
mod detectors;
mod history;
mod listing;
mod names;
mod pattern;
mod rules;
mod shot;
mod sightings;
#[cfg(test)]
mod tests;
mod watcher;

pub use batch::Batch;
pub use history::Entry;
pub use pattern::Pattern;
pub use rules::Rules;
pub use shot::{Origin, Shot};
pub use watcher::{Delivery, Watcher};
