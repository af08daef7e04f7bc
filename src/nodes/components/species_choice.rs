//! The `SpeciesChoice` component, which picks a tree model by the species name in a tree register.

use std::collections::{BTreeMap, BTreeSet};

use glam::DAffine3;

use super::species_codes::decoded_name;
use crate::base::error::{Diagnostic, Error, Result};
use crate::botany::names::{MatchQuality, SpeciesMatch, match_species};
use crate::geo::names_no_tree;
use crate::nodes::framework::component::{place_children, place_chosen};
use crate::nodes::framework::declaration::Text;
use crate::nodes::{Cache, Node, Stage, Variable, built_in};

built_in! {
    /// Shows the one of its ten `multiply` targets that suits a tree's Latin or common name.
    ///
    /// The targets stand for oak, beech, birch, maple, poplar, willow, cherry, hazel, spruce and
    /// pine. `Species` uses it with the library's trees; use it yourself to draw your own.
    /// It shows none for a vacant site, a stump, or a tree that its register calls felled or planned.
    SpeciesChoice: Node {
        /// The name, such as "Tilia cordata" or "red oak".
        species: Text;
        /// A CSV file in which each line has a register's own code, and then the name for it.
        codes: Text;
    }
    constructors: [(species), (species, codes)],
    act: choose,
}

#[derive(Default)]
struct SpeciesCache {
    /// The best-matching library species for each full species name.
    species_matches: BTreeMap<String, SpeciesMatch>,
    /// The names, such as "Stump", for which nothing was drawn.
    no_trees: BTreeSet<String>,
}

fn choose(node: SpeciesChoice, stage: &mut dyn Stage) -> Result<()> {
    // Asked first, so that the targets count as used even where none is shown.
    let target_count = stage.target_count();
    // The Arrange has counted such rows in a warning of its own.
    if stage.get(Variable::Absent) != 0.0 {
        return Ok(());
    }
    let name = decoded_name(node.species().unwrap_or_default(), node.codes(), stage)?;
    if names_no_tree(&name) {
        stage.cache().of::<SpeciesCache>().no_trees.insert(name);
        return Ok(());
    }
    let species_matches = &mut stage.cache().of::<SpeciesCache>().species_matches;
    let species_match = species_matches
        .entry(name)
        .or_insert_with_key(|name| match_species(name));
    let (index, module) = (species_match.index, species_match.module);
    if stage.is_drawing() && index >= target_count {
        let message = format!(
            "this SpeciesChoice has no target number {}, for {module}",
            index + 1
        );
        return Err(Error::new(message).hint("give it ten, each as [-multiply-> Plant]"));
    }
    place_chosen(index, stage)?;
    place_children(DAffine3::IDENTITY, stage)
}

/// The warnings about names that are drawn as another genus, or not at all.
pub(crate) fn species_warnings(cache: &mut Cache) -> Vec<Diagnostic> {
    let no_trees: Vec<&str> = cache
        .of::<SpeciesCache>()
        .no_trees
        .iter()
        .map(String::as_str)
        .collect();
    let no_trees = (!no_trees.is_empty())
        .then(|| Diagnostic::new(format!("no tree is drawn for {:.400}", no_trees.join(", "))));
    no_trees
        .into_iter()
        .chain(stand_in_warning(cache))
        .collect()
}

/// One warning that lists the species that are drawn as another genus, if there are any.
fn stand_in_warning(cache: &mut Cache) -> Option<Diagnostic> {
    const MAX_NAMES: usize = 40;
    let mut groups = BTreeMap::<(MatchQuality, &str), Vec<&str>>::new();
    for (name, species_match) in &cache.of::<SpeciesCache>().species_matches {
        if species_match.quality != MatchQuality::SameGenus {
            let name = if name.is_empty() { "(no name)" } else { name };
            groups
                .entry((species_match.quality, species_match.module))
                .or_default()
                .push(name);
        }
    }
    let line = |(&(quality, module), names): (&(MatchQuality, &str), &Vec<&str>)| {
        let unknown = if quality == MatchQuality::Unknown {
            "unknown "
        } else {
            ""
        };
        let more = names.len().checked_sub(MAX_NAMES).filter(|&more| more > 0);
        let more = more
            .map(|more| format!(" and {more} more"))
            .unwrap_or_default();
        format!(
            "\n{module} for {unknown}{}{more}",
            names[..names.len().min(MAX_NAMES)].join(", ")
        )
    };
    let lines: String = groups.iter().map(line).collect();
    let warning = Diagnostic::new(format!("some species are drawn as stand-ins:{lines}"));
    match groups.keys().next_back()? {
        (MatchQuality::Unknown, _) => Some(warning.hint("if the unknown names are codes, list them with their names in a file, and add codes = \"species.csv\"")),
        _ => Some(warning),
    }
}
