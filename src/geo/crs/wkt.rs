//! Parses a CRS from well-known text (WKT 1, WKT 2 and ESRI's dialect), as in a `.prj` file. It uses
//! the EPSG code if there is one, and else the projection's parameters and the datum's name.

use std::ops::Range;

use super::datum::Datum;
use super::{Crs, parameter};

/// No CRS is nested deeper. `proj4wkt` recurses once for each level.
const MAX_DEPTH: usize = 16;
const HORIZONTAL_KEYWORDS: [&str; 8] = [
    "PROJCS",
    "PROJCRS",
    "PROJECTEDCRS",
    "GEOGCS",
    "GEOGCRS",
    "GEOGRAPHICCRS",
    "GEODCRS",
    "GEODETICCRS",
];
const VERTICAL_KEYWORDS: [&str; 4] = ["VERT_CS", "VERTCS", "VERTCRS", "VERTICALCRS"];

/// CRSs that are recognised by a part of their name, with their EPSG codes.
const NAMED_CRSS: [(&str, u32); 5] = [
    ("webmercator", 3857),
    ("pseudomercator", 3857),
    ("ch1903lv95", 2056),
    ("ch1903lv03", 21781),
    ("sjtskkrovakeastnorth", 5514),
];

/// One WKT node, `KEYWORD[first, second, …]`, without its child nodes.
struct WktNode {
    keyword: String,
    depth: usize,
    /// The index of the parent node.
    parent: Option<usize>,
    values: Vec<String>,
    /// The node's place in the text, with its children.
    bytes: Range<usize>,
}

impl WktNode {
    fn number(&self, index: usize) -> Option<f64> {
        self.values.get(index)?.parse().ok()
    }

    /// The value of the first entry in `table` whose key is a substring of this node's name.
    fn look_up<T: Copy>(&self, table: &[(&str, T)]) -> Option<T> {
        let letters = self
            .values
            .first()?
            .chars()
            .filter(char::is_ascii_alphanumeric);
        let name = letters.collect::<String>().to_lowercase();
        table
            .iter()
            .find(|(part, _)| name.contains(part))
            .map(|entry| entry.1)
    }
}

/// The CRS, which is unknown if its projection is not supported. `None` if the text is not the WKT
/// of a horizontal CRS.
pub(super) fn parse(text: &str) -> Option<Crs> {
    let nodes = parse_nodes(text);
    let position = |keywords: &[&str]| {
        nodes
            .iter()
            .position(|node| keywords.contains(&&*node.keyword))
    };
    let height_unit = position(&VERTICAL_KEYWORDS)
        .and_then(|root| find(&nodes, root, &["UNIT", "LENGTHUNIT"])?.number(1))
        .filter(|unit| unit.is_normal() && *unit > 0.0);
    // An axis that points down, or ESRI's word for one.
    let compact = text.to_uppercase().replace(' ', "");
    let is_depth = [",DOWN]", ",DOWN,", "\"DIRECTION\",-1"]
        .iter()
        .any(|mark| compact.contains(mark));
    let height_unit = height_unit.map(|unit| if is_depth { -unit } else { unit });
    let crs = horizontal(text, &nodes, position(&HORIZONTAL_KEYWORDS)?);
    Some(Crs {
        height_unit: height_unit.or(crs.height_unit),
        ..crs
    })
}

fn horizontal(text: &str, nodes: &[WktNode], root: usize) -> Crs {
    let is_own_code = |node: &&WktNode| {
        node.parent == Some(root)
            && matches!(&*node.keyword, "AUTHORITY" | "ID")
            && node.values[0] == "EPSG"
    };
    let code = nodes
        .iter()
        .find(is_own_code)
        .and_then(|id| Some(id.number(1)? as u32));
    let named = code
        .or(nodes[root].look_up(&NAMED_CRSS))
        .map(Crs::from_epsg);
    if let Some(crs) = named.filter(Crs::is_known) {
        return crs;
    }
    let unknown = || Crs::unknown(&format!("the system {:.80}", nodes[root].values[0]));
    let Ok(definition) = proj4wkt::wkt_to_projstring(&text[nodes[root].bytes.clone()]) else {
        return unknown();
    };
    let name = find(nodes, root, &["DATUM", "GEODETICDATUM", "ENSEMBLE", "TRF"]);
    let datum = Datum::named(name.map_or("", |node| &node.values[0]));
    let own_shift = find(nodes, root, &["TOWGS84"]).and(parameter(&definition, "+towgs84"));
    let is_on_wgs84 = datum == Datum::Stated && own_shift.is_none();
    let crs = match own_shift {
        Some(shift) if !datum.publishes(shift) => Crs::on_datum(&definition, Datum::Stated),
        _ => Crs::on_datum(&definition, datum),
    };
    // Geographic coordinates in grads would be misread as degrees.
    let angle_unit = find(nodes, root, &["UNIT", "ANGLEUNIT"]).and_then(|unit| unit.number(1));
    if crs.is_geographic() && angle_unit.is_some_and(|unit| (unit.to_degrees() - 1.0).abs() > 1e-3)
    {
        return unknown();
    }
    let is_wgs84 = is_on_wgs84 && crs.is_geographic() && parameter(&definition, "+pm").is_none();
    if is_wgs84 { Crs::wgs84() } else { crs }
}

/// The first descendant of the node `root` that has one of the `keywords`.
fn find<'a>(nodes: &'a [WktNode], root: usize, keywords: &[&str]) -> Option<&'a WktNode> {
    let mut inside = nodes[root + 1..]
        .iter()
        .take_while(|node| node.depth > nodes[root].depth);
    inside.find(|node| keywords.contains(&&*node.keyword))
}

/// All nodes in pre-order, or none if a bracket is left open or nested too deeply. Each has at
/// least one value.
fn parse_nodes(text: &str) -> Vec<WktNode> {
    let mut nodes: Vec<WktNode> = Vec::new();
    let mut open: Vec<usize> = Vec::new();
    let (mut word, mut is_quoted) = (String::new(), false);
    for (offset, character) in text.char_indices() {
        match character {
            '"' => is_quoted = !is_quoted,
            _ if is_quoted => word.push(character),
            '[' | '(' if open.len() == MAX_DEPTH => return Vec::new(),
            '[' | '(' => {
                let before = text[..offset].trim_end();
                let start = before
                    .trim_end_matches(|c: char| c.is_alphanumeric() || c == '_')
                    .len();
                nodes.push(WktNode {
                    bytes: start..offset,
                    keyword: std::mem::take(&mut word).to_uppercase(),
                    depth: open.len(),
                    parent: open.last().copied(),
                    values: Vec::new(),
                });
                open.push(nodes.len() - 1);
            }
            ',' | ']' | ')' => {
                if let Some(&index) = open.last() {
                    nodes[index].values.push(std::mem::take(&mut word));
                    nodes[index].bytes.end = offset + 1;
                }
                if character != ',' {
                    open.pop();
                }
            }
            _ if character.is_whitespace() => {}
            _ => word.push(character),
        }
    }
    if open.is_empty() { nodes } else { Vec::new() }
}
