//! `process`, `inspect`, and the verdicts on the recorded captures.

mod bed;
mod captures;
mod inspect;
mod process;
