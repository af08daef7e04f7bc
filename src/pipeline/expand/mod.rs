//! Turns a graph and its instantiation rules into a `Scene`, storing equal parts once.
//!
//! The turtle walks the graph (`walk`). Each part that might repeat is expanded in a frame of its
//! own (`share`), while a note is kept of what it reads from outside (`turtle`). The result is
//! filed under the part's structure and those inputs (`memo`), and used again wherever they recur.

mod blame;
mod census;
mod empty;
mod extent;
mod fingerprint;
mod here;
mod library;
mod listing;
mod memo;
mod owners;
mod places;
mod ranks;
mod scope;
mod share;
mod stage;
mod state;
mod survey;
mod turtle;
mod variants;
mod walk;

use crate::base::error::Result;
use crate::nodes::{ShaderUse, stand_ins};
use crate::scene::{Prototype, Scene};
use crate::xl::grow::Machine;

pub(crate) use blame::Obstacle;
pub(crate) use listing::Listing;
pub(crate) use owners::UNOWNED;
use state::{Purpose, State};
pub(crate) use survey::Survey;

/// How a graph is to be expanded.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Options {
    /// Whether a part that was expanded once is used again.
    pub factorize: bool,
    pub listing: Listing,
}

/// A scene, with what kept parts of it from being shared.
pub(crate) struct Expansion {
    pub scene: Scene,
    /// The greatest first.
    pub obstacles: Vec<Obstacle>,
    /// In a listing for the light model, whose each instance of the root prototype is.
    pub owners: Vec<u32>,
}

/// An expansion in progress.
struct Expander<'e, 'a> {
    machine: &'e mut Machine<'a>,
    state: &'e mut State,
}

pub(crate) fn expand(machine: &mut Machine<'_>, options: Options) -> Result<Expansion> {
    let mut state = State::new(machine, options, Purpose::Scene);
    if options.listing.is_for_light() {
        *state.cache.of() = ShaderUse::Radiation;
    }
    let root = machine.graph().root();
    Expander {
        machine,
        state: &mut state,
    }
    .walk(root)?;

    if options.listing.is_for_light() {
        state.scope.claim(0, UNOWNED);
    }
    if let Some(warning) = stand_ins(&mut state.cache) {
        machine.job().warn(warning);
    }
    let mut obstacles = state.blame.obstacles(state.stored());
    // What a species' few variants cost is meant, and no user can change it.
    obstacles.retain(|obstacle| !state.is_in_library(obstacle.span));
    let State {
        scope,
        builder,
        lister,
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
    for (class, count) in scope.census.iter() {
        // A scene's type and the built-in that it hides go by one name.
        let total = counts.entry(&program.class(class).name).or_default();
        *total = total.saturating_add(count);
    }
    scene.counts = counts
        .into_iter()
        .map(|(name, count)| (name.to_owned(), count))
        .collect();
    scene.rows = lister.finish(scope.rows);
    if is_empty && options.listing != Listing::GraphNodes {
        machine.job().warn(empty::explain(machine, &scene.counts));
    }
    Ok(Expansion {
        scene,
        obstacles,
        owners: scope.owners,
    })
}
