//! End-to-end tests of the `ebmon` binary. They share one test program, which links once.

mod config;
mod daemon;
mod deploy;
mod detectors;
mod height;
mod images;
mod link;
mod manual;
mod notify;
mod page;
mod plan;
mod report;
mod setup;
mod simulate;
mod slice;
mod support;
mod verdicts;
