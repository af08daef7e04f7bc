//! The Java and GroIMP library that scenes may use.

mod arrays;
mod assets;
mod collections;
mod exceptions;
mod format;
mod geometry;
mod gui;
mod hash_table;
mod light_model;
mod lists;
mod maps;
mod math;
mod matrices;
mod number_lists;
mod numbers;
mod objects;
mod prelude;
mod random;
mod readers;
mod rgg;
mod sandbox;
mod statistics;
mod strings;
mod text_io;
mod vectors;

use super::eval::native::{Native, NativeClass};
use crate::xl::compile::LibraryClass;

/// Every library class, in groups.
static CLASSES: &[&[NativeClass]] = &[
    objects::CLASSES,
    exceptions::CLASSES,
    numbers::CLASSES,
    math::CLASSES,
    random::CLASSES,
    strings::CLASSES,
    text_io::CLASSES,
    format::CLASSES,
    arrays::CLASSES,
    collections::CLASSES,
    lists::CLASSES,
    maps::CLASSES,
    number_lists::CLASSES,
    vectors::FAMILIES,
    vectors::CLASSES,
    matrices::CLASSES,
    geometry::CLASSES,
    light_model::CLASSES,
    statistics::CLASSES,
    assets::CLASSES,
    readers::CLASSES,
    gui::CLASSES,
    sandbox::CLASSES,
    sandbox::FORBIDDEN,
];

fn classes() -> impl Iterator<Item = &'static NativeClass> {
    let groups = rgg::CLASSES.iter().chain(CLASSES);
    groups.flat_map(|group| group.iter())
}

/// The members of all classes, in the order of their `NativeId`s.
pub(super) fn members() -> Vec<&'static Native> {
    classes().flat_map(|class| class.members).collect()
}

/// The library's classes and signatures, in the form that the compiler takes.
pub(crate) fn natives() -> Vec<LibraryClass> {
    let describe = |class: &NativeClass| LibraryClass {
        declaration: class.declaration,
        implements: class.implements,
        usage: class.usage,
        members: (class.members.iter())
            .map(|member| (member.signature, member.effect))
            .collect(),
    };
    classes().map(describe).collect()
}
