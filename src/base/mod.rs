//! What every layer uses: errors, the job with its limits, file input and output, random numbers
//! and text decoding.

pub(crate) mod archive;
pub(crate) mod contain;
pub(crate) mod error;
pub(crate) mod files;
pub(crate) mod inputs;
pub(crate) mod job;
pub(crate) mod limits;
mod memory;
pub(crate) mod output;
pub(crate) mod random;
pub(crate) mod report;
pub(crate) mod sampler;
pub(crate) mod source_map;
pub(crate) mod sync;
pub(crate) mod text;
