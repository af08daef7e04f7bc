//! The components that grow a plant: `Taxon` chooses what it is, `Crown` grows its wood, and `Spray`
//! its twigs and leaves.

mod crown;
mod foliage;
mod inflorescence;
mod naming;
mod paints;
mod spray;
mod taxon;
mod wood;

pub(super) use crown::Crown;
pub(crate) use naming::naming_warnings;
pub(super) use spray::Spray;
pub(super) use taxon::TaxonChoice;
