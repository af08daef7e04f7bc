//! The compiler's view of the native library: the functions and classes that are written in Rust.

use crate::xl::compile::Effect;
use crate::xl::declare::Declaration;

/// The index of a native member, counted in order across all library classes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct NativeId(pub u32);

/// How a scene may use a library class.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Usage {
    /// An ordinary class.
    Plain,
    /// Statically imported: its static members need no qualifier.
    Imported,
    /// An interface or an abstract class, which cannot be instantiated.
    Abstract,
    /// The class only drives GroIMP's GUI. Any undeclared member is accepted and does nothing.
    GuiOnly,
    /// The class would reach outside the scene. Creating an instance, or using any member, fails.
    Forbidden,
    /// A mixin rather than a class: its members are added to each built-in type that declares
    /// `has_sites`.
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
