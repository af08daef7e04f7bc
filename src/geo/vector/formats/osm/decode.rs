//! Decodes the two encodings of OpenStreetMap data.

use std::io::{Seek, SeekFrom};

use glam::DVec2;
use osmpbf::{BlobDecode, BlobReader, Element, RelMemberType};

use super::extract::{Extract, Shape};
use crate::base::contain::damaged;
use crate::base::error::{Error, Result};
use crate::base::job::Job;
use crate::geo::format::quoted;
use crate::geo::vector::formats::Source;
use crate::geo::vector::formats::xml::{self, XmlEvent};

pub(super) fn pbf(source: &Source<'_>) -> Result<Extract> {
    check_length(source)?;
    let (mut extract, job) = (Extract::default(), source.job);
    for blob in BlobReader::new(source.files.open(source.name)?) {
        job.checkpoint()?;
        let block = match blob.map_err(damaged)?.decode().map_err(damaged)? {
            BlobDecode::OsmData(block) => block,
            BlobDecode::OsmHeader(header)
                if header
                    .required_features()
                    .iter()
                    .any(|name| name == "HistoricalInformation") =>
            {
                return Err(
                    Error::new("it holds the whole history of the map").hint(format!(
                        "take the present state: osmium time-filter {} -o out.osm.pbf",
                        quoted(source.name)
                    )),
                );
            }
            _ => continue,
        };
        // Nanodegrees divided once give the same double as the decimals of an `.osm` file.
        let node = |longitude: i64, latitude: i64| {
            Shape::Node(DVec2::new(longitude as f64, latitude as f64) / 1e9)
        };
        for element in block.elements() {
            match element {
                Element::Node(it) => {
                    extract.add(it.id(), node(it.nano_lon(), it.nano_lat()), it.tags(), job)?
                }
                Element::DenseNode(it) => {
                    extract.add(it.id(), node(it.nano_lon(), it.nano_lat()), it.tags(), job)?
                }
                Element::Way(way) => {
                    for (id, at) in way.refs().zip(way.node_locations()) {
                        extract.add_position(id, DVec2::new(at.lon(), at.lat()), job)?;
                    }
                    extract.add(way.id(), Shape::Way(way.refs().collect()), way.tags(), job)?;
                }
                Element::Relation(relation) => {
                    let ways = relation
                        .members()
                        .filter(|member| member.member_type == RelMemberType::Way);
                    let shape = Shape::Multipolygon(ways.map(|member| member.member_id).collect());
                    extract.add(relation.id(), shape, relation.tags(), job)?;
                }
            }
        }
    }
    Ok(extract.finish())
}

/// Checks that the blocks fill the file exactly, since the crate takes some cuts for the end.
fn check_length(source: &Source<'_>) -> Result<()> {
    let length = source
        .files
        .open(source.name)?
        .seek(SeekFrom::End(0))
        .map_err(damaged)?;
    let mut blobs = BlobReader::new_seekable(source.files.open(source.name)?).map_err(damaged)?;
    let mut end = 0;
    while let Some(header) = blobs.next_header_skip_blob() {
        source.job.checkpoint()?;
        header.map_err(damaged)?;
        let next = blobs.seek_raw(SeekFrom::Current(0)).map_err(damaged)?;
        if next <= end {
            break;
        }
        end = next;
    }
    match end == length {
        true => Ok(()),
        false => Err(damaged("it ends within a block")),
    }
}

pub(super) fn xml(text: &str, job: &Job) -> Result<Extract> {
    let mut extract = Extract::default();
    let (mut open, mut tags) = (None, Vec::<(String, String)>::new());
    xml::walk(text, job, |event| {
        let element = match event {
            XmlEvent::Start(element) => element,
            XmlEvent::End("node" | "way" | "relation", _) => {
                let tags = std::mem::take(&mut tags);
                let tags = tags
                    .iter()
                    .map(|(key, value)| (key.as_str(), value.as_str()));
                return open
                    .take()
                    .map_or(Ok(()), |(id, shape)| extract.add(id, shape, tags, job));
            }
            XmlEvent::End(..) => return Ok(()),
        };
        let text = |name| element.attribute(name).unwrap_or_default();
        let id = |name| {
            text(name)
                .parse::<i64>()
                .map_err(|_| damaged(format!("a <{}> has no valid {name}", element.name())))
        };
        let position = || {
            Some(DVec2::new(
                text("lon").parse().ok()?,
                text("lat").parse().ok()?,
            ))
        };
        match (element.name(), &mut open) {
            // JOSM keeps what its user has deleted.
            ("node" | "way" | "relation", _)
                if text("action") == "delete" || text("visible") == "false" => {}
            ("node", _) => open = Some((id("id")?, Shape::Node(position().unwrap_or(DVec2::NAN)))),
            ("way", _) => open = Some((id("id")?, Shape::Way(Vec::new()))),
            ("relation", _) => open = Some((id("id")?, Shape::Multipolygon(Vec::new()))),
            ("tag", Some(_)) => tags.push((text("k").into_owned(), text("v").into_owned())),
            ("nd", Some((_, Shape::Way(nodes)))) => {
                nodes.push(id("ref")?);
                // Overpass writes the positions here, with `out geom`.
                position().map_or(Ok(()), |position| {
                    extract.add_position(id("ref")?, position, job)
                })?;
            }
            ("member", Some((_, Shape::Multipolygon(ways)))) if text("type") == "way" => {
                ways.push(id("ref")?)
            }
            _ => {}
        }
        Ok(())
    })?;
    Ok(extract.finish())
}
