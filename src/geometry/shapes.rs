//! Solids for tests.
