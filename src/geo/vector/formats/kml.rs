//! KML reader. Each folder or document that holds placemarks is a layer.
//!
//! The `kml` crate would take a file that is cut short for a whole one, and recurses without limit.

use glam::DVec2;
use rustc_hash::FxHashMap;

use super::Source;
use super::xml::{self, Element, XmlEvent};
use crate::base::contain::damaged;
use crate::base::error::{Error, Result};
use crate::base::job::Job;
use crate::geo::vector::geometry::PartKind;
use crate::geo::vector::layer::FeatureLayer;
use crate::geo::vector::table::Table;
use crate::geo::{Crs, Warnings};

struct KmlReader<'a> {
    job: &'a Job,
    layer: FeatureLayer,
    layer_names: Vec<String>,
    layer_indices: FxHashMap<String, usize>,
    /// Each placemark's index in `layer_names`.
    layer_of: Vec<usize>,
    /// The names of the open elements.
    open: Vec<String>,
    /// The names of the open documents and folders.
    containers: Vec<String>,
    is_in_placemark: bool,
    /// The name of the open `Data` or `SimpleData`.
    field: String,
    /// How many rings the open polygon has so far.
    rings: Option<usize>,
    has_links: bool,
}

/// Reads the `documents`: one `.kml` file, or all those of a KMZ archive.
pub(super) fn read(
    source: &Source<'_>,
    documents: &[String],
    warnings: &mut Warnings,
) -> Result<FeatureLayer> {
    let mut reader = KmlReader {
        job: source.job,
        layer: FeatureLayer::new("KML", Table::new("placemark", [])),
        layer_names: Vec::new(),
        layer_indices: FxHashMap::default(),
        layer_of: Vec::new(),
        open: Vec::new(),
        containers: Vec::new(),
        is_in_placemark: false,
        field: String::new(),
        rings: None,
        has_links: false,
    };
    for name in documents {
        let text = Source { name, ..*source }.text(warnings)?;
        xml::walk(&text, source.job, |event| match event {
            XmlEvent::Start(element) => reader.start(element),
            XmlEvent::End(name, text) => reader.end(name, text),
        })?;
    }
    if reader.layer_of.is_empty() && reader.has_links {
        return Err(Error::new("it only links to data elsewhere")
            .hint("export the places themselves, without a network link"));
    }
    reader.layer.crs = Some(Crs::wgs84());
    reader.layer.keep_chosen(
        &reader.layer_names,
        &reader.layer_of,
        source.settings,
        source.job,
    )
}

impl KmlReader<'_> {
    fn start(&mut self, element: &Element<'_>) -> Result<()> {
        match element.name() {
            "Document" | "Folder" => self.containers.push(String::new()),
            "Placemark" => self.start_placemark()?,
            "Data" | "SimpleData" => {
                self.field = element.attribute("name").unwrap_or_default().into_owned()
            }
            "Polygon" => self.rings = Some(0),
            "NetworkLink" => self.has_links = true,
            _ => {}
        }
        self.open.push(element.name().to_owned());
        Ok(())
    }

    fn start_placemark(&mut self) -> Result<()> {
        let name = self
            .containers
            .last()
            .filter(|name| !name.is_empty())
            .map_or("unnamed", String::as_str);
        let index = *self
            .layer_indices
            .entry(name.to_owned())
            .or_insert_with(|| {
                self.layer_names.push(name.to_owned());
                self.layer_names.len() - 1
            });
        self.layer_of.push(index);
        self.is_in_placemark = true;
        self.layer
            .push_feature(self.layer_of.len() as u64, self.job)?;
        self.layer.table.set_attribute("folder", name)
    }

    fn end(&mut self, name: &str, text: &str) -> Result<()> {
        self.open.pop();
        let parent = self.open.last().map_or("", String::as_str);
        let table = &mut self.layer.table;
        match (parent, name) {
            (_, "Document" | "Folder") => drop(self.containers.pop()),
            ("Document" | "Folder", "name") => self
                .containers
                .last_mut()
                .into_iter()
                .for_each(|own| text.clone_into(own)),
            _ if !self.is_in_placemark => {}
            (_, "Placemark") => self.is_in_placemark = false,
            (_, "Polygon") => self.rings = None,
            ("Placemark", "description") if text.contains("<td") || text.contains("<TD") => {
                table_cells(text)
                    .iter()
                    .try_for_each(|(key, value)| table.set_attribute(key, value))?;
            }
            ("Placemark", "name" | "description") => table.set_attribute(name, text)?,
            ("Data", "value") | (_, "SimpleData") => table.set_attribute(&self.field, text)?,
            ("Point", "coordinates") => self
                .layer
                .push_part(PartKind::Point, positions(text)?.into_iter().take(1)),
            ("LineString", "coordinates") => self.layer.push_part(PartKind::Line, positions(text)?),
            ("LinearRing", "coordinates") => {
                self.layer.push_part(
                    self.rings.map_or(PartKind::Line, PartKind::ring),
                    positions(text)?,
                );
                self.rings = self.rings.map(|count| count + 1);
            }
            _ => {}
        }
        Ok(())
    }
}

/// Parses "longitude,latitude,height" tuples. Some programs put a space after each comma.
fn positions(text: &str) -> Result<Vec<DVec2>> {
    let joined = text.split(',').map(str::trim).collect::<Vec<_>>().join(",");
    let position = |tuple: &str| {
        let numbers: Option<Vec<f64>> = tuple
            .trim_end_matches(',')
            .split(',')
            .map(|number| number.parse().ok())
            .collect();
        match numbers.as_deref() {
            Some(&[x, y] | &[x, y, _]) => Ok(DVec2::new(x, y)),
            _ => Err(damaged(format!(
                "\"{tuple:.60}\" is no longitude and latitude"
            ))),
        }
    };
    joined.split_whitespace().map(position).collect()
}

/// The rows with two cells in the HTML table that ArcGIS writes as a placemark's description.
fn table_cells(html: &str) -> Vec<(String, String)> {
    let html = html
        .replace("<TR", "<tr")
        .replace("<TD", "<td")
        .replace("<th>", "<td>");
    let content = |cell: &str| {
        let texts = cell
            .split('<')
            .filter_map(|piece| Some(piece.split_once('>')?.1));
        let text: String = texts.collect();
        quick_xml::escape::unescape(&text)
            .map_or(text.clone(), String::from)
            .trim()
            .to_owned()
    };
    let pair = |row: &str| match row.split("<td").skip(1).map(content).collect::<Vec<_>>()[..] {
        [ref key, ref value] if !key.is_empty() => Some((key.clone(), value.clone())),
        _ => None,
    };
    html.split("<tr").filter_map(pair).collect()
}
