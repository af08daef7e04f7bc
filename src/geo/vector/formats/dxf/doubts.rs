//! Warnings for drawings that may mean more than is read from them.

use rustc_hash::FxHashMap;

use super::{Block, Source};
use crate::base::error::Diagnostic;
use crate::geo::vector::geometry::PartKind;
use crate::geo::vector::layer::FeatureLayer;

/// The block's name for each insert of a block that `is_wanted`.
fn inserted<'a>(
    layer: &'a FeatureLayer,
    blocks: &'a FxHashMap<String, Block>,
    is_wanted: fn(&Block) -> bool,
) -> impl Iterator<Item = &'a str> {
    let column = layer.table.column("block").into_iter();
    column
        .flat_map(|column| layer.table.cells(column))
        .filter(move |name| blocks.get(&name.to_uppercase()).is_some_and(is_wanted))
}

/// A warning if blocks that may be groups of trees are each taken for one.
pub(super) fn group_warning(
    layer: &FeatureLayer,
    blocks: &FxHashMap<String, Block>,
    source: &Source<'_>,
) -> Option<Diagnostic> {
    let group = inserted(layer, blocks, |block| block.inserts > 1).min()?;
    let message = format!(
        "the block \"{group:.80}\" of {} holds other blocks, and counts as one point",
        source.name
    );
    Some(Diagnostic::new(message).hint("if it is a group of trees, explode it in the CAD program"))
}

/// A warning if blocks are inserted among the outlines, since those may be beds or buildings too.
pub(super) fn block_warning(
    layer: &FeatureLayer,
    blocks: &FxHashMap<String, Block>,
    source: &Source<'_>,
) -> Option<Diagnostic> {
    let is_drawn = |block: &Block| block.radius > 0.0 || block.inserts > 0;
    let names: Vec<&str> = inserted(layer, blocks, is_drawn).collect();
    let message = format!(
        "{} block inserts of {}, such as \"{:.80}\", are no outlines and are left out",
        names.len(),
        source.name,
        names.first()?
    );
    Some(
        Diagnostic::new(message)
            .hint("if they are beds or buildings, explode them in the CAD program"),
    )
}

/// A warning if separate lines and arcs close a loop, which looks like a bed but is not filled.
pub(super) fn loop_warning(layer: &FeatureLayer, source: &Source<'_>) -> Option<Diagnostic> {
    /// Ends meet if they agree to this share of a drawing unit.
    const SNAP: f64 = 1e-4;
    // A union-find forest over the lines' ends.
    let (mut ends, mut parents) = (FxHashMap::default(), Vec::new());
    let mut lines = layer
        .geometry
        .parts()
        .filter(|part| part.1 == PartKind::Line);
    let (feature, ..) = lines.find(|(_, _, range)| {
        let [first, last] = [range.start, range.end - 1].map(|vertex| {
            let place = (layer.geometry.vertices[vertex] / SNAP)
                .round()
                .as_i64vec2();
            *ends.entry(place).or_insert_with(|| {
                parents.push(parents.len());
                parents.len() - 1
            })
        });
        let [first_root, last_root] = [first, last].map(|mut end| {
            while parents[end] != end {
                parents[end] = parents[parents[end]];
                end = parents[end];
            }
            end
        });
        parents[first_root] = last_root;
        first != last && first_root == last_root
    })?;
    let message = format!(
        "separate lines of {} close a loop ({}), which is read as lines and not as an area",
        source.name,
        layer.table.describe_rows(&[feature])
    );
    Some(
        Diagnostic::new(message)
            .hint("if it is a bed, join them into a polyline in the CAD program"),
    )
}
