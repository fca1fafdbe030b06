//! Setting a build up: placing its parts, checking it, and finding and mending mistakes.

mod advice;
#[cfg(unix)]
mod amend;
#[cfg(unix)]
mod machine;
mod placing;
