//! DXF reader. Block inserts, points and the centres of circles are points; lines, polylines,
//! curves and hatches are outlines.
//!
//! The `dxf` crate would drop hatches without a word, and those are how beds are drawn and how GDAL
//! writes every polygon.

mod doubts;
mod outlines;
mod records;

use glam::DVec2;
use rustc_hash::FxHashMap;

use super::Source;
use crate::base::error::{Diagnostic, Error, Result};
use crate::base::limits::Limit;
use crate::base::text;
use crate::geo::Warnings;
use crate::geo::crs::{FOOT, SURVEY_FOOT};
use crate::geo::vector::layer::FeatureLayer;
use crate::geo::vector::point_set::{median_point, quantile};
use crate::geo::vector::settings::Wanted;
use crate::geo::vector::table::Table;
use records::{Record, entities, number, point, section, unescape};

/// The values of `$INSUNITS`, each with its name and its length in metres.
const UNITS: [(u32, &str, f64); 9] = [
    (1, "inches", 0.0254),
    (2, "feet", FOOT),
    (4, "millimetres", 0.001),
    (5, "centimetres", 0.01),
    (6, "metres", 1.0),
    (7, "kilometres", 1000.0),
    (10, "yards", 3.0 * FOOT),
    (14, "decimetres", 0.1),
    (21, "US survey feet", SURVEY_FOOT),
];

/// What the inserts of a block take from its definition.
#[derive(Default)]
struct Block {
    /// How far its outlines reach from its base point.
    radius: f64,
    /// The tags and values of its constant attributes.
    constants: Vec<(String, String)>,
    /// How many other blocks it inserts.
    inserts: usize,
}

pub(super) fn read(source: &Source<'_>, warnings: &mut Warnings) -> Result<FeatureLayer> {
    let text = decode(source)?;
    let text = text::with_line_feeds(&text);
    let records = records::parse(&text, source.job)?;
    let blocks = blocks(section(&records, "BLOCKS"));
    let is_in_model_space = |entity: &&[Record<'_>]| entity[0].number_or(67, 0.0) == 0.0;
    let drawn = entities(section(&records, "ENTITIES")).filter(is_in_model_space);
    let unit = drawing_unit(
        section(&records, "HEADER").first(),
        drawn.clone(),
        source,
        warnings,
    );
    let mut reader = DxfReader {
        source,
        blocks: &blocks,
        layer: FeatureLayer::new("DXF", Table::new("line", ["layer"])),
        layer_names: Vec::new(),
        layer_indices: FxHashMap::default(),
        layer_of: Vec::new(),
    };
    reader.layer.drawing_unit = unit;
    drawn
        .into_iter()
        .try_for_each(|entity| reader.add(entity))?;
    let DxfReader {
        layer,
        layer_names,
        layer_of,
        ..
    } = reader;
    if layer_of.is_empty() {
        let named = blocks.keys().filter(|name| !name.starts_with('*')).count();
        return Err(match named {
            0 => Error::new("its model space has nothing to place").hint(
                "draw trees as blocks, points or circles, and beds as closed polylines or hatches",
            ),
            _ => Error::new(format!(
                "it defines {named} blocks, but inserts none of them"
            ))
            .hint("it is a library of symbols: name the plan that uses them"),
        });
    }
    let layer = layer.keep_chosen(&layer_names, &layer_of, source.settings, source.job)?;
    match source.settings.wanted {
        Wanted::Outlines => {
            warnings.extend(doubts::block_warning(&layer, &blocks, source));
            warnings.extend(doubts::loop_warning(&layer, source));
        }
        _ => warnings.extend(doubts::group_warning(&layer, &blocks, source)),
    }
    Ok(layer)
}

/// Drawings since AutoCAD 2007 are in UTF-8, and older ones in the code page of their header.
fn decode(source: &Source<'_>) -> Result<String> {
    let bytes = source.files.read(source.name, source.job)?;
    // Each pair of lines takes 24 bytes once it is parsed.
    source.job.reserve(bytes.len() as u64 * 5)?;
    let stated = || {
        let start = String::from_utf8_lossy(&bytes[..bytes.len().min(4096)]);
        let start = text::with_line_feeds(&start);
        let label = start.split_once("$DWGCODEPAGE")?.1.lines().nth(2)?;
        codepage::to_encoding(
            label
                .trim_start_matches(|c: char| !c.is_ascii_digit())
                .trim()
                .parse()
                .ok()?,
        )
    };
    Ok(
        match source
            .encoding()?
            .or_else(|| stated().filter(|_| !text::is_unicode(&bytes)))
        {
            Some(encoding) => encoding.decode(&bytes).0.into_owned(),
            None => text::into_string(bytes),
        },
    )
}

/// The blocks by their names in upper case.
fn blocks(records: &[Record<'_>]) -> FxHashMap<String, Block> {
    const CONSTANT: u32 = 2;
    let definitions = records
        .chunk_by(|_, next| next.kind != "BLOCK")
        .filter(|records| records[0].kind == "BLOCK");
    let block = |records: &[Record<'_>]| {
        let base = point(&records[0].pairs, 10);
        let vertices = entities(records)
            .flat_map(outlines::of)
            .flat_map(|outline| outline.1);
        let constants = records
            .iter()
            .filter(|record| record.kind == "ATTDEF" && record.has_flag(CONSTANT));
        let block = Block {
            radius: vertices
                .map(|vertex| vertex.distance(base))
                .fold(0.0, f64::max),
            constants: constants
                .map(|record| (unescape(record.text(2)), unescape(record.text(1))))
                .collect(),
            inserts: records
                .iter()
                .filter(|record| record.kind == "INSERT")
                .count(),
        };
        (unescape(records[0].text(2)).to_uppercase(), block)
    };
    definitions.map(block).collect()
}

/// Metres per drawing unit; `None` if the drawing does not say, or cannot be believed.
fn drawing_unit<'r, 'a: 'r>(
    header: Option<&Record<'_>>,
    drawn: impl Iterator<Item = &'r [Record<'a>]>,
    source: &Source<'_>,
    warnings: &mut Warnings,
) -> Option<f64> {
    if source.settings.drawing_unit.is_some() {
        return source.settings.drawing_unit;
    }
    let code = number(header?.variable("$INSUNITS"), 70)? as u32;
    let &(_, name, unit) = UNITS.iter().find(|unit| unit.0 == code && unit.2 != 1.0)?;
    // GDAL's template says inches, whatever the data is in. It is known by its sheet of 12 × 9, and
    // by lacking the date that CAD programs write.
    if point(header?.variable("$LIMMAX"), 10) == DVec2::new(12.0, 9.0)
        && header?.variable("$TDCREATE").is_empty()
    {
        return None;
    }
    // A template's millimetres or inches often stay in the header of a drawing that is in map metres.
    let anchors = drawn
        .flatten()
        .map(|record| point(&record.pairs, 10))
        .filter(|point| *point != DVec2::ZERO);
    let anchors: Vec<DVec2> = anchors.collect();
    let middle = median_point(&anchors);
    let spread = quantile(anchors.iter().map(|anchor| anchor.distance(middle)), 0.9);
    if unit < 0.1
        && (1e5..2e7).contains(&middle.length())
        && spread * 50.0 < middle.length()
        && spread < 3000.0
    {
        let message = format!(
            "the header of {} says {name}, but its coordinates look like those of a map, and are not converted",
            source.name
        );
        warnings.push(
            Diagnostic::new(message)
                .hint("confirm it with `drawingUnit = \"m\"`, or name another unit"),
        );
        return None;
    }
    // Inches are AutoCAD's default, and so say little.
    if code == 1 || spread * unit < 1.0 {
        let message = format!(
            "{} is taken to be drawn in {name}, as its header says",
            source.name
        );
        warnings.push(
            Diagnostic::new(message)
                .hint("confirm it with `drawingUnit`, or write `drawingUnit = \"m\"`"),
        );
    }
    Some(unit)
}

struct DxfReader<'a> {
    source: &'a Source<'a>,
    blocks: &'a FxHashMap<String, Block>,
    layer: FeatureLayer,
    layer_names: Vec<String>,
    layer_indices: FxHashMap<String, usize>,
    /// Each feature's index in `layer_names`.
    layer_of: Vec<usize>,
}

impl DxfReader<'_> {
    fn add(&mut self, entity: &[Record<'_>]) -> Result<()> {
        let (record, wanted) = (&entity[0], self.source.settings.wanted);
        let anchor = point(&record.pairs, 10);
        match record.kind {
            "INSERT" => return self.add_inserts(entity),
            "POINT" => return self.add_point(record, anchor),
            "CIRCLE" if wanted != Wanted::Outlines => {
                self.add_point(
                    record,
                    outlines::object_to_world(record).transform_point2(anchor),
                )?;
                return self.set_radius(record.number_or(40, 0.0));
            }
            _ => {}
        }
        let outlines = outlines::of(entity);
        if !outlines.is_empty() {
            self.start_feature(record)?;
        }
        outlines
            .into_iter()
            .for_each(|(kind, path)| self.layer.push_part(kind, path));
        Ok(())
    }

    /// An insert may stand for a whole grid of copies.
    fn add_inserts(&mut self, entity: &[Record<'_>]) -> Result<()> {
        let record = &entity[0];
        let [columns, rows] = [70, 71].map(|code| record.number_or(code, 1.0).max(1.0) as u64);
        self.source
            .job
            .limits
            .check(Limit::Placements, columns.saturating_mul(rows))?;
        let (name, rotation) = (unescape(record.text(2)), record.number_or(50, 0.0));
        let block = self.blocks.get(&name.to_uppercase());
        let scale = record.number_or(41, 1.0).abs();
        let spacing = DVec2::new(record.number_or(44, 0.0), record.number_or(45, 0.0));
        for index in 0..columns * rows {
            let offset = DVec2::new((index % columns) as f64, (index / columns) as f64) * spacing;
            let position =
                point(&record.pairs, 10) + DVec2::from_angle(rotation.to_radians()).rotate(offset);
            self.add_point(
                record,
                outlines::object_to_world(record).transform_point2(position),
            )?;
            let table = &mut self.layer.table;
            for attribute in entity.iter().filter(|record| record.kind == "ATTRIB") {
                table.set_attribute(&unescape(attribute.text(2)), &unescape(attribute.text(1)))?;
            }
            for (tag, value) in block.iter().flat_map(|block| &block.constants) {
                table.set_attribute(tag, value)?;
            }
            table.set_attribute("block", &name)?;
            for (header, value) in [("rotation", rotation), ("scale", scale)] {
                let column = table.ensure_column(header);
                table.set_number(column, value)?;
            }
            self.set_radius(block.map_or(0.0, |block| block.radius) * scale)?;
        }
        Ok(())
    }

    fn add_point(&mut self, record: &Record<'_>, position: DVec2) -> Result<()> {
        self.start_feature(record)?;
        self.layer.push_point(position);
        Ok(())
    }

    /// Sets the column `radius`, in metres, from drawing units.
    fn set_radius(&mut self, radius: f64) -> Result<()> {
        let metres = (radius * self.layer.drawing_unit.unwrap_or(1.0) * 1e6).round() / 1e6;
        let column = self.layer.table.ensure_column("radius");
        if metres > 0.0 {
            self.layer.table.set_number(column, metres)
        } else {
            Ok(())
        }
    }

    fn start_feature(&mut self, record: &Record<'_>) -> Result<()> {
        let name = unescape(
            Some(record.text(8))
                .filter(|name| !name.is_empty())
                .unwrap_or("0"),
        );
        self.layer.push_feature(record.line, self.source.job)?;
        self.layer.table.set_text(0, &name)?;
        let index = *self
            .layer_indices
            .entry(name.to_uppercase())
            .or_insert_with(|| {
                self.layer_names.push(name);
                self.layer_names.len() - 1
            });
        self.layer_of.push(index);
        Ok(())
    }
}
