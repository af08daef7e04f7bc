//! The built-in node types: turtle commands, shapes, components and the site.

mod components;
mod framework;
mod shaders;
mod shapes;
mod site;
#[cfg(test)]
mod tests;
mod turtle;

use std::sync::LazyLock;

pub(crate) use components::{naming_warnings, species_warnings};
pub(crate) use framework::component::{has_lod, keeps_detail};
use framework::declaration::built_in;
pub(crate) use framework::declaration::magnitude;
#[cfg(fuzzing)]
pub(crate) use framework::formula::Formula;
use framework::node::Node;
use framework::numeric::{Magnitude, Numeric};
pub(crate) use framework::stage::{
    Behaviour, BuiltIn, Cache, NodeRole, Placement, Stage, Targets, Variable,
};
pub(crate) use framework::tree_row::TreeRow;
pub(crate) use shaders::ShaderUse;
pub(crate) use shapes::sensor::sensor_settings;
#[cfg(fuzzing)]
pub(crate) use site::Legend;
pub(crate) use site::{burial_warnings, note_standing, season_name};

const BASES: &[&BuiltIn] = &[
    Node::BUILT_IN,
    framework::node::Axiom::BUILT_IN,
    framework::component::Component::BUILT_IN,
    components::Stem::BUILT_IN,
];

const SITE: &[&BuiltIn] = &[
    shaders::material::Material::BUILT_IN,
    site::Sky::BUILT_IN,
    site::Season::BUILT_IN,
];

/// The built-in types under the headings by which the manual lists them.
pub(crate) static FAMILIES: &[(&str, &[&[&BuiltIn]])] = &[
    ("Base types", &[BASES]),
    (
        "Components",
        &[components::NODES, &[site::Arrange::BUILT_IN]],
    ),
    ("Site", &[site::NODES, SITE, site::ARRANGEMENTS]),
    ("Turtle commands", turtle::COMMANDS),
    (
        "Turtle state",
        &[turtle::STATE_COMMANDS, turtle::DATA_COMMANDS],
    ),
    ("Primitives", &[shapes::PRIMITIVES]),
    (
        "Meshes and splines",
        &[shapes::SURFACES, &[components::Leaf3d::BUILT_IN]],
    ),
    ("Shaders", &[shaders::SHADERS]),
    ("Lights", &[shapes::lights::LIGHTS]),
];

/// Every built-in type, each after its base.
pub(crate) static BUILT_INS: LazyLock<Vec<&BuiltIn>> = LazyLock::new(|| {
    let families = FAMILIES.iter().map(|(_, groups)| groups.concat());
    families.flatten().collect()
});
