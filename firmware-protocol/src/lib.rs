//! The wire protocol between ebmon and its sample logger.
#![no_std]
