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
mod folder;
mod geometry;
mod height;
mod http;
mod image_file;
mod inspector;
mod machine;
mod notify;
mod plan;
mod report;
mod simulate;
mod store;
mod text;

mod config;
mod gauge;
mod imaging;
mod monitor;
mod raster;
mod reference;

pub use cli::main;
