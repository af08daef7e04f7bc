//! The XL language: parser, compiler, graph and interpreter. It knows nothing of scenes.

pub(crate) mod compile;
pub(crate) mod declare;
pub(crate) mod graph;
pub(crate) mod grow;
pub(crate) mod syntax;
pub(crate) mod value;
