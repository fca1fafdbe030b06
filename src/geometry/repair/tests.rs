//! Meshes with each kind of fault.
