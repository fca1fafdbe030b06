//! `process`, `inspect`, and the verdicts on the recorded captures.

mod captures;
mod inspect;
mod process;
