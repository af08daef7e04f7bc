//! `boscage view`, without a browser.

pub mod client;
mod guards;
mod reloading;
