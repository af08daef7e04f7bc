//! OpenStreetMap reader, for `.osm` and `.osm.pbf`. Elements fall into layers by their tags.

mod decode;
mod extract;

use glam::DVec2;

use super::Source;
use crate::base::error::{Diagnostic, Error, Result};
use crate::geo::format::VectorFormat;
use crate::geo::vector::geometry::PartKind;
use crate::geo::vector::layer::FeatureLayer;
use crate::geo::vector::settings::{LayerSummary, Wanted};
use crate::geo::vector::table::Table;
use crate::geo::{Crs, Warnings};
use extract::{Extract, OsmElement, Shape};

/// Each layer with the tags that put an element into it. The first layer that fits counts.
const LAYERS: [(&str, &[&str]); 10] = [
    ("trees", &["natural=tree"]),
    ("tree_rows", &["natural=tree_row"]),
    ("hedges", &["barrier=hedge"]),
    ("buildings", &["building=*"]),
    ("woods", &["natural=wood", "landuse=forest"]),
    (
        "grass",
        &[
            "landuse=grass",
            "landuse=meadow",
            "landuse=village_green",
            "natural=grassland",
        ],
    ),
    ("parks", &["leisure=park", "leisure=garden"]),
    (
        "water",
        &[
            "natural=water",
            "waterway=*",
            "landuse=basin",
            "landuse=reservoir",
        ],
    ),
    ("roads", &["highway=*", "area:highway=*"]),
    ("other", &[]),
];
/// A closed way with one of these tags is a line, unless it also has `area=yes`.
const LINEAR: [&str; 9] = [
    "highway=*",
    "barrier=*",
    "railway=*",
    "natural=tree_row",
    "natural=coastline",
    "waterway=river",
    "waterway=stream",
    "waterway=canal",
    "waterway=ditch",
];
/// In metres, as OpenStreetMap's wiki defines these tags.
const UNITS: [(&str, f64); 4] = [
    ("height", 1.0),
    ("circumference", 1.0),
    ("diameter_crown", 1.0),
    ("diameter", 0.001),
];

pub(super) fn read(
    source: &Source<'_>,
    format: VectorFormat,
    warnings: &mut Warnings,
) -> Result<FeatureLayer> {
    let extract = match format {
        VectorFormat::OsmPbf => decode::pbf(source)?,
        _ => decode::xml(&source.text(warnings)?, source.job)?,
    };
    let mut layer = FeatureLayer::new("OpenStreetMap", Table::new("element", ["osm_id"]));
    (layer.crs, layer.column_units) = (Some(Crs::wgs84()), &UNITS);
    let mut incomplete = Vec::new();
    for element in choose(&extract, source, &mut layer.layers)? {
        layer.push_feature(element.id.unsigned_abs(), source.job)?;
        layer.table.set_number(0, element.id)?;
        for (key, value) in extract.tags(element) {
            layer.table.set_attribute(key, value)?;
        }
        if !add_shape(&extract, element, &mut layer, source)? {
            incomplete.push(layer.table.len() - 1);
        }
    }
    if !incomplete.is_empty() {
        let rows = layer.table.describe_rows(&incomplete);
        let message = format!(
            "the edge of {} cuts {} of its outlines ({rows}), which keep the nodes inside it",
            source.name,
            incomplete.len()
        );
        warnings
            .push(Diagnostic::new(message).hint("if they are on the site, take a larger extract"));
    }
    Ok(layer)
}

/// The elements of the layers that the scene names, or with the tags that it gives as "key=value".
fn choose<'a>(
    extract: &'a Extract,
    source: &Source<'_>,
    layers: &mut Vec<LayerSummary>,
) -> Result<Vec<&'a OsmElement>> {
    let settings = source.settings;
    let is_node = |element: &OsmElement| matches!(element.shape, Shape::Node(_));
    let tagged = extract
        .elements
        .iter()
        .filter(|element| !element.tags.is_empty());
    // Of the nodes, only trees have a layer.
    let layer_of = |element: &OsmElement| match is_node(element) {
        true => extract.has_tag(element, LAYERS[0].1[0]).then_some(0),
        false => LAYERS
            .iter()
            .skip(1)
            .position(|(_, tags)| {
                tags.is_empty() || tags.iter().any(|tag| extract.has_tag(element, tag))
            })
            .map(|index| index + 1),
    };
    let sorted: Vec<(&OsmElement, usize)> = tagged
        .clone()
        .filter_map(|element| Some((element, layer_of(element)?)))
        .collect();
    let present: Vec<usize> = (0..LAYERS.len())
        .filter(|&index| sorted.iter().any(|entry| entry.1 == index))
        .collect();
    *layers = present
        .iter()
        .map(|&index| LayerSummary::new(LAYERS[index].0, (index == 0, index > 0)))
        .collect();
    if let Some(tags) = settings
        .layer
        .as_deref()
        .filter(|names| names.contains('='))
    {
        let suits = |element: &OsmElement| {
            settings.wanted == Wanted::Anything
                || is_node(element) == (settings.wanted == Wanted::Points)
        };
        let fits = |element: &&OsmElement| {
            suits(element)
                && tags
                    .split(',')
                    .any(|tag| extract.has_tag(element, tag.trim()))
        };
        let chosen: Vec<&OsmElement> = tagged.filter(fits).collect();
        return match chosen.is_empty() {
            true => Err(Error::new(format!(
                "nothing of the wanted kind in it has the tag {tags}"
            ))
            .hint("write key=value or key=*, as in \"landuse=forest\"")),
            false => Ok(chosen),
        };
    }
    if settings.wanted == Wanted::Points && settings.layer.is_none() && present.first() != Some(&0)
    {
        return Err(Error::new("it has no node with the tag natural=tree")
            .hint("pick other nodes by a tag, as in layer = \"amenity=bench\""));
    }
    settings.choose(layers)?;
    let read: Vec<usize> = present
        .into_iter()
        .zip(layers)
        .filter(|(_, layer)| layer.is_read)
        .map(|entry| entry.0)
        .collect();
    Ok(sorted
        .into_iter()
        .filter(|entry| read.contains(&entry.1))
        .map(|entry| entry.0)
        .collect())
}

/// Returns whether the extract has all of the element's nodes.
fn add_shape(
    extract: &Extract,
    element: &OsmElement,
    layer: &mut FeatureLayer,
    source: &Source<'_>,
) -> Result<bool> {
    let mut is_whole = true;
    let mut add = |kind: PartKind, nodes: &[i64]| {
        let points: Vec<DVec2> = nodes
            .iter()
            .filter_map(|&id| extract.position(id))
            .collect();
        is_whole &= points.len() == nodes.len();
        layer.push_part(kind, points);
        layer.check_vertices(source.job)
    };
    match &element.shape {
        Shape::Node(position) => layer.push_point(*position),
        Shape::Way(nodes) => {
            let is_linear = extract.has_tag(element, "area=no")
                || LINEAR.iter().any(|tag| extract.has_tag(element, tag));
            let is_closed = nodes.len() > 3 && nodes.first() == nodes.last();
            let is_area = is_closed
                && (!is_linear
                    || extract.has_tag(element, "area=yes")
                    || extract.has_tag(element, "landuse=*")
                    || extract.has_tag(element, "building=*"));
            add(
                if is_area {
                    PartKind::Ring
                } else {
                    PartKind::Line
                },
                nodes,
            )?;
        }
        Shape::Multipolygon(ways) => {
            let (rings, are_closed) = extract.rings(ways, source.job)?;
            let mut placed = rings
                .iter()
                .filter(|ring| ring.iter().any(|&id| extract.position(id).is_some()))
                .enumerate();
            placed.try_for_each(|(index, ring)| add(PartKind::ring(index), ring))?;
            is_whole &= are_closed;
        }
    }
    Ok(is_whole)
}
