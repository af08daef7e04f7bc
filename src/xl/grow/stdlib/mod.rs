//! The Java and GroIMP library that scenes may use.

mod arrays;
mod assets;
mod chance;
mod collections;
mod exceptions;
mod format;
mod hash_table;
mod light_model;
mod lists;
mod maps;
mod math;
mod matrices;
mod number_lists;
mod numbers;
mod objects;
mod outside;
mod readers;
mod rgg;
mod space;
mod statistics;
mod strings;
mod table;
mod text_tools;
mod vectors;
mod windows;

use super::eval::native::{Native, NativeClass};
use crate::xl::compile::LibraryClass;

/// Every library class, in groups.
static CLASSES: &[&[NativeClass]] = &[
    objects::CLASSES,
    exceptions::CLASSES,
    numbers::CLASSES,
    math::CLASSES,
    chance::CLASSES,
    strings::CLASSES,
    text_tools::CLASSES,
    format::CLASSES,
    arrays::CLASSES,
    collections::CLASSES,
    lists::CLASSES,
    maps::CLASSES,
    number_lists::CLASSES,
    vectors::FAMILIES,
    vectors::CLASSES,
    matrices::CLASSES,
    space::CLASSES,
    light_model::CLASSES,
    statistics::CLASSES,
    assets::CLASSES,
    readers::CLASSES,
    windows::CLASSES,
    outside::CLASSES,
    outside::FORBIDDEN,
];

fn classes() -> impl Iterator<Item = &'static NativeClass> {
    let groups = rgg::CLASSES.iter().chain(CLASSES);
    groups.flat_map(|group| group.iter())
}

/// The members of all classes, in the order of their `NativeId`s.
pub(super) fn members() -> Vec<&'static Native> {
    classes().flat_map(|class| class.members).collect()
}

/// The library, as the compiler takes it.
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
