//! The built-in node types: turtle commands, shapes, components and the site.

mod blade;
mod block_color;
mod block_scale;
mod color;
mod component;
mod declaration;
mod fit;
mod formula;
mod geometry;
mod hydra;
mod lights;
mod material;
mod node;
mod numeric;
mod phi_ball;
mod season;
mod sensor;
mod shaders;
mod shapes;
mod site;
mod sky;
mod species_choice;
mod stage;
mod stem;
#[cfg(test)]
mod sweep;
mod texture;
mod tree_row;
#[cfg(test)]
mod trial;
mod turtle;
mod variation;
mod wreath;

use std::sync::LazyLock;

use crate::declare::Declaration;
pub(crate) use component::{has_lod, keeps_detail};
use declaration::built_in;
pub(crate) use declaration::magnitude;
#[cfg(fuzzing)]
pub(crate) use formula::Formula;
use node::Node;
use numeric::{Magnitude, Numeric};
pub(crate) use season::season_name;
pub(crate) use sensor::sensor_settings;
pub(crate) use shaders::ShaderUse;
#[cfg(fuzzing)]
pub(crate) use site::Legend;
pub(crate) use site::is_scenery;
pub(crate) use species_choice::stand_ins;
pub(crate) use stage::{Behaviour, BuiltIn, Cache, Placement, Stage, Targets, Variable};
pub(crate) use tree_row::TreeRow;

const BASES: &[&BuiltIn] = &[
    Node::BUILT_IN,
    node::Axiom::BUILT_IN,
    component::Component::BUILT_IN,
    stem::Stem::BUILT_IN,
];

const COMPONENTS: &[&BuiltIn] = &[
    wreath::Wreath::BUILT_IN,
    hydra::Hydra::BUILT_IN,
    phi_ball::PhiBall::BUILT_IN,
    stem::Horn::BUILT_IN,
    stem::Tree::BUILT_IN,
    blade::Blade::BUILT_IN,
    variation::Variation::BUILT_IN,
    block_scale::BlockScale::BUILT_IN,
    block_color::BlockColor::BUILT_IN,
    fit::Fit::BUILT_IN,
    species_choice::SpeciesChoice::BUILT_IN,
];

const SITE: &[&BuiltIn] = &[
    material::Material::BUILT_IN,
    sky::Sky::BUILT_IN,
    season::Season::BUILT_IN,
];

/// The built-in types under the headings by which the manual lists them.
pub(crate) static FAMILIES: &[(&str, &[&[&BuiltIn]])] = &[
    ("Base types", &[BASES]),
    ("Components", &[COMPONENTS, &[site::Arrange::BUILT_IN]]),
    ("Site", &[site::NODES, SITE, site::ARRANGEMENTS]),
    ("Turtle commands", turtle::COMMANDS),
    (
        "Turtle state",
        &[turtle::STATE_COMMANDS, turtle::DATA_COMMANDS],
    ),
    ("Primitives", &[shapes::PRIMITIVES]),
    (
        "Meshes and splines",
        &[shapes::SURFACES, &[blade::Leaf3d::BUILT_IN]],
    ),
    ("Shaders", &[shaders::SHADERS]),
    ("Lights", &[lights::LIGHTS]),
];

/// Every built-in type, each after its base.
pub(crate) static BUILT_INS: LazyLock<Vec<&BuiltIn>> = LazyLock::new(|| {
    let families = FAMILIES.iter().map(|(_, groups)| groups.concat());
    families.flatten().collect()
});

/// Whether a node only chooses, scales or colours what follows, and so does not lend it its name.
pub(crate) fn is_wrapper(declaration: &Declaration) -> bool {
    let wrappers = [
        node::Axiom::BUILT_IN,
        site::Arrange::BUILT_IN,
        block_color::BlockColor::BUILT_IN,
        block_scale::BlockScale::BUILT_IN,
        variation::Variation::BUILT_IN,
    ];
    wrappers
        .iter()
        .any(|wrapper| wrapper.declaration.name == declaration.name)
}
