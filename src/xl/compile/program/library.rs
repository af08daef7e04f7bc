//! What the compiler is told about the functions and classes that are written in Rust.

use crate::xl::compile::Effect;
use crate::xl::declare::Declaration;

/// The number of a member among those of all library classes, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct NativeId(pub u32);

/// How a library class takes part in a scene.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Usage {
    /// An ordinary class.
    Plain,
    /// Its static members can also be used without its name.
    Imported,
    /// It has no instances of its own: an interface or an abstract class.
    Abstract,
    /// It only drives GroIMP's windows. Any member that it lacks is accepted and does nothing.
    Window,
    /// It would reach outside the scene. Making one, or using any member, fails.
    Forbidden,
    /// No class of its own: its members belong to each built-in type that declares `has_sites`.
    SitesMixin,
}

/// A library class. Several entries with one name, or an entry with the name of a built-in type,
/// make up one class.
pub(crate) struct LibraryClass {
    pub declaration: &'static Declaration,
    pub implements: &'static [&'static str],
    pub usage: Usage,
    /// Each member's signature and effect.
    pub members: Vec<(&'static str, Effect)>,
}
