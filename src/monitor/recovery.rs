//! Takes a build up again after a restart.

#[derive(serde::Serialize)]
pub(super) struct Resumption {}
