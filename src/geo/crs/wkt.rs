//! Parses a CRS from well-known text (WKT), as in a `.prj` file. It uses the EPSG code if there is
//! one, and else the projection parameters, as ESRI writes them.

use super::{Crs, CrsDefinition};

/// Substrings of WKT projection names (lower case, no punctuation), with the PROJ name of each.
const PROJECTIONS: [(&str, &str); 12] = [
    ("transversemercator", "tmerc"),
    ("gausskruger", "tmerc"),
    ("lambertconformalconic", "lcc"),
    ("lambertazimuthal", "laea"),
    ("albers", "aea"),
    ("doublestereographic", "sterea"),
    ("obliquestereographic", "sterea"),
    ("azimuthalequidistant", "aeqd"),
    ("cassini", "cass"),
    ("sinusoidal", "sinu"),
    ("mercator1sp", "merc"),
    ("mercator2sp", "merc"),
];

const PARAMETERS: [(&str, &str); 10] = [
    ("falseeasting", "x_0"),
    ("falsenorthing", "y_0"),
    ("centralmeridian", "lon_0"),
    ("longitudeofcenter", "lon_0"),
    ("longitudeoforigin", "lon_0"),
    ("latitudeoforigin", "lat_0"),
    ("latitudeofcenter", "lat_0"),
    ("standardparallel1", "lat_1"),
    ("standardparallel2", "lat_2"),
    ("scalefactor", "k_0"),
];

/// Datums with a large shift from WGS 84, with the EPSG codes of their geographic CRSs.
const DATUMS: [(&str, u16); 14] = [
    ("osgb", 4277),
    ("ordnancesurveyofgreatbritain", 4277),
    ("hauptdreiecksnetz", 4314),
    ("amersfoort", 4289),
    ("northamerican1927", 4267),
    ("northamericandatum1927", 4267),
    ("european1950", 4230),
    ("europeandatum1950", 4230),
    ("belge1972", 4313),
    ("dmgi", 4312),
    ("militargeographische", 4312),
    ("montemario", 4265),
    ("tm65", 4299),
    ("tm75", 4300),
];

/// CRSs that are recognised by name, with their EPSG codes.
const NAMED_CRSS: [(&str, u32); 5] = [
    ("webmercator", 3857),
    ("pseudomercator", 3857),
    ("lv95", 2056),
    ("lv03", 21781),
    ("krovakeastnorth", 5514),
];

/// One WKT node, `KEYWORD[first, second, …]`, without its child nodes.
struct WktNode {
    keyword: String,
    depth: usize,
    /// The index of the parent node.
    parent: Option<usize>,
    values: Vec<String>,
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

pub(super) fn parse(text: &str) -> Option<Crs> {
    let nodes = parse_nodes(text);
    let is_crs = |node: &WktNode| {
        matches!(
            &*node.keyword,
            "PROJCS" | "GEOGCS" | "PROJCRS" | "GEOGCRS" | "GEODCRS"
        )
    };
    let root = nodes.iter().position(is_crs)?;
    let inside = nodes[root + 1..]
        .iter()
        .take_while(|node| node.depth > nodes[root].depth);
    let all = |keyword: &'static str| inside.clone().filter(move |node| node.keyword == keyword);
    let child = |keyword| all(keyword).find(|node| node.parent == Some(root));
    let authority = child("AUTHORITY")
        .or(child("ID"))
        .filter(|id| id.values[0] == "EPSG");
    let code = authority
        .and_then(|id| id.number(1))
        .map(|code| code as u32);
    let named = code
        .or(nodes[root].look_up(&NAMED_CRSS))
        .map(Crs::from_epsg);
    if let Some(crs) = named.filter(Crs::is_known) {
        return Some(crs);
    }
    let projection = match &*nodes[root].keyword {
        "GEOGCS" => "longlat",
        _ => child("PROJECTION")?.look_up(&PROJECTIONS)?,
    };
    // Reject a prime meridian other than Greenwich: angles from Paris, or in grads, would be
    // misread.
    if all("PRIMEM").any(|meridian| meridian.number(1) != Some(0.0)) {
        return None;
    }
    let parameter = |node: &WktNode| Some((node.look_up(&PARAMETERS)?, node.number(1)?));
    let shift = all("TOWGS84").flat_map(|shift| (0..7).filter_map(|index| shift.number(index)));
    let definition = CrsDefinition {
        projection,
        parameters: all("PARAMETER").map(parameter).collect::<Option<_>>()?,
        geographic: all("DATUM").next()?.look_up(&DATUMS),
        ellipsoid: all("SPHEROID").find_map(|shape| shape.number(1).zip(shape.number(2))),
        to_wgs84: shift.collect(),
        unit: child("UNIT").and_then(|unit| unit.number(1)).unwrap_or(1.0),
    };
    Some(definition.into())
}

/// All nodes in pre-order, or none if a bracket is left open. Each has at least one value.
fn parse_nodes(text: &str) -> Vec<WktNode> {
    let mut nodes: Vec<WktNode> = Vec::new();
    let mut open: Vec<usize> = Vec::new();
    let (mut word, mut is_quoted) = (String::new(), false);
    for character in text.chars() {
        match character {
            '"' => is_quoted = !is_quoted,
            _ if is_quoted => word.push(character),
            '[' => {
                nodes.push(WktNode {
                    keyword: std::mem::take(&mut word).to_uppercase(),
                    depth: open.len(),
                    parent: open.last().copied(),
                    values: Vec::new(),
                });
                open.push(nodes.len() - 1);
            }
            ',' | ']' => {
                if let Some(&index) = open.last() {
                    nodes[index].values.push(std::mem::take(&mut word));
                }
                if character == ']' {
                    open.pop();
                }
            }
            _ if character.is_whitespace() => {}
            _ => word.push(character),
        }
    }
    if open.is_empty() { nodes } else { Vec::new() }
}

#[cfg(test)]
mod tests {
    use glam::DVec2;

    use super::*;

    const BRITISH_GRID: &str = r#"PROJCS["British_National_Grid",GEOGCS["GCS_OSGB_1936",
        DATUM["D_OSGB_1936",SPHEROID["Airy_1830",6377563.396,299.3249646]],PRIMEM["Greenwich",0],
        UNIT["Degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],
        PARAMETER["False_Easting",400000],PARAMETER["False_Northing",-100000],
        PARAMETER["Central_Meridian",-2],PARAMETER["Scale_Factor",0.9996012717],
        PARAMETER["Latitude_Of_Origin",49],UNIT["Meter",1]]"#;

    #[test]
    fn wkt_without_an_epsg_code_matches_the_epsg_definition() {
        let transform = parse(BRITISH_GRID)
            .unwrap()
            .transform_to(&Crs::from_epsg(27700));
        let point = DVec2::new(530_000.0, 180_000.0);
        assert!(transform.unwrap().apply(point).abs_diff_eq(point, 0.01));
    }

    #[test]
    fn an_old_datum_that_we_cannot_shift_is_not_guessed() {
        assert!(
            !parse(&BRITISH_GRID.replace("OSGB", "Other"))
                .unwrap()
                .is_known()
        );
    }

    #[test]
    fn the_outermost_code_counts() {
        let text = r#"PROJCS["a",GEOGCS["b",AUTHORITY["EPSG","4258"]],AUTHORITY["EPSG","25832"]]"#;
        assert_eq!(parse(text), Some(Crs::from_epsg(25832)));
        assert!((0..text.len()).all(|length| parse(&text[..length]).is_none()));
    }
}
