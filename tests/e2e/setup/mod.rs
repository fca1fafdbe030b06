//! Setting a build up: placing its parts, checking it, and finding and mending mistakes.

#[cfg(unix)]
mod amend;
mod placing;
