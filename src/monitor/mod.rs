//! Wires the stages together, the same way for `run`, `replay`, `inspect` and `demo`.
