//! Xfrog's components and Boscage's additions to them: nodes that draw stems and leaves, or place
//! copies.

mod blade;
mod block_color;
mod block_scale;
mod fit;
mod hydra;
mod phi_ball;
mod plant;
mod species_choice;
mod species_codes;
mod stem;
mod variation;
mod wreath;

use super::BuiltIn;

pub(super) use blade::Leaf3d;
pub(crate) use plant::naming_warnings;
pub(crate) use species_choice::species_warnings;
pub(super) use stem::Stem;

pub(super) const NODES: &[&BuiltIn] = &[
    wreath::Wreath::BUILT_IN,
    hydra::Hydra::BUILT_IN,
    phi_ball::PhiBall::BUILT_IN,
    stem::Horn::BUILT_IN,
    stem::Tree::BUILT_IN,
    plant::Crown::BUILT_IN,
    plant::Spray::BUILT_IN,
    blade::Blade::BUILT_IN,
    variation::Variation::BUILT_IN,
    block_scale::BlockScale::BUILT_IN,
    block_color::BlockColor::BUILT_IN,
    fit::Fit::BUILT_IN,
    species_choice::SpeciesChoice::BUILT_IN,
    plant::TaxonChoice::BUILT_IN,
];
