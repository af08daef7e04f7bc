//! Expansion with structural factorization: turns a graph and its instantiation rules into a
//! `Scene`, storing equal substructures once.
//!
//! The turtle walks the graph (`walk`). Each substructure that might repeat is expanded in its own
//! local space (`share`), while the inputs that it reads from outside are tracked (`turtle`). The
//! result is memoised under the substructure's fingerprint and those inputs' values (`memo`), and
//! reused wherever they recur.

mod empty;
mod extent;
mod fingerprint;
mod here;
mod idle;
mod key_path;
mod library;
mod listing;
mod memo;
mod node_counts;
mod owners;
mod ranks;
mod scope;
mod share;
mod sharing_report;
mod stage;
mod state;
mod turtle;
mod turtle_locator;
mod variants;
mod walk;

use crate::base::error::Result;
use crate::nodes::{ShaderUse, burial_warnings, naming_warnings, species_warnings};
use crate::scene::{Prototype, Scene};
use crate::xl::grow::Machine;

pub(crate) use listing::ListingMode;
pub(crate) use owners::UNOWNED;
pub(crate) use sharing_report::SharingObstacle;
use state::{ExpanderState, WalkMode};
pub(crate) use turtle_locator::TurtleLocator;

/// How a graph is to be expanded.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Options {
    /// Whether substructures are memoised and reused.
    pub factorize: bool,
    pub listing: ListingMode,
}

/// An expanded scene, with the obstacles that kept parts of it from being shared.
pub(crate) struct Expansion {
    pub scene: Scene,
    /// The costliest first.
    pub obstacles: Vec<SharingObstacle>,
    /// The owner id (a graph node or a row) of each instance of the root prototype. Filled only for
    /// the light model.
    pub owners: Vec<u32>,
}

/// An expansion in progress.
struct Expander<'e, 'a> {
    machine: &'e mut Machine<'a>,
    state: &'e mut ExpanderState,
}

pub(crate) fn expand(machine: &mut Machine<'_>, options: Options) -> Result<Expansion> {
    let mut state = ExpanderState::new(machine, options, WalkMode::Scene);
    if options.listing.is_for_light() {
        *state.cache.of() = ShaderUse::Radiation;
    }
    let root = machine.graph().root();
    let mut expander = Expander {
        machine,
        state: &mut state,
    };
    expander.walk(root)?;
    expander.warn_of_idle();

    if options.listing.is_for_light() {
        state.scope.claim(0, UNOWNED);
    }
    let mut warnings = species_warnings(&mut state.cache);
    warnings.extend(naming_warnings(&mut state.cache));
    warnings.extend(burial_warnings(state.builder.cameras(), &mut state.cache));
    warnings
        .into_iter()
        .for_each(|warning| machine.job().warn(warning));
    let mut obstacles = state.sharing_report.obstacles(state.stored_size());
    // Leave out the library's own obstacles: the cost of a species' few variants is intended, and
    // users cannot change it.
    obstacles.retain(|obstacle| !state.is_in_library(obstacle.span));
    let ExpanderState {
        scope,
        builder,
        row_collector,
        ..
    } = state;
    let root = Prototype {
        name: "Scene".into(),
        role: scope.role,
        instances: scope.instances,
    };
    let is_empty = root.instances.is_empty();
    let mut scene = builder.finish(root);
    let program = machine.program();
    let mut counts = std::collections::BTreeMap::<&str, u128>::new();
    for (class, count) in scope.node_counts.iter() {
        // A scene's own type and the built-in that it shadows have the same name.
        let total = counts.entry(&program.class(class).name).or_default();
        *total = total.saturating_add(count);
    }
    scene.counts = counts
        .into_iter()
        .map(|(name, count)| (name.to_owned(), count))
        .collect();
    scene.rows = row_collector.finish(scope.rows);
    if is_empty && options.listing != ListingMode::GraphNodes {
        machine.job().warn(empty::explain(machine, &scene.counts));
    }
    Ok(Expansion {
        scene,
        obstacles,
        owners: scope.owners,
    })
}
