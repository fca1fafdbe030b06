//! ebmon watches an electron beam melting build and judges each layer against its design.
//!
//! ```text
//! model files ─ geometry ─ reference ───────────┐
//!                                               ▼
//! serial | capture ─ acquire ─ imaging ─────── gauge ─ store ─ http ─ operator
//! ```
//!
//! The interface is the command line and HTTP. This library offers only the entry point.

mod acquire;
mod advice;
mod calibrate;
mod chart;
mod cli;
mod config;
mod folder;
mod format;
mod gauge;
mod geometry;
mod height;
mod http;
mod image_file;
mod imaging;
mod inspector;
mod machine;
mod monitor;
mod notify;
mod plan;
mod raster;
mod reference;
mod report;
mod simulate;
mod store;
mod text;

pub use cli::main;
