//! The part files that shards write, and the digests that tie them to one picture.

pub(super) mod digest;
pub(super) mod part;
