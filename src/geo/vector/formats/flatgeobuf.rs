//! FlatGeobuf reader.

use std::io::{Read, Seek, SeekFrom};

use flatgeobuf::packed_r_tree::PackedRTree;
use flatgeobuf::{
    FallibleStreamingIterator, FeatureProperties, FgbReader, GeozeroGeometry, Header,
};
use geozero::{ColumnValue, PropertyProcessor};

use super::Source;
use super::geozero_sink::GeometrySink;
use crate::base::contain::damaged;
use crate::base::error::Result;
use crate::base::files::InputFile;
use crate::base::limits::Limit;
use crate::geo::Crs;
use crate::geo::vector::layer::FeatureLayer;
use crate::geo::vector::table::Table;

pub(super) fn read(source: &Source<'_>) -> Result<FeatureLayer> {
    let reader = FgbReader::open(source.files.open(source.name)?).map_err(damaged)?;
    let header = reader.header();
    source
        .job
        .limits
        .check(Limit::Placements, header.features_count())?;
    check_lengths(source.files.open(source.name)?, &header, source)?;
    let names = header
        .columns()
        .into_iter()
        .flatten()
        .map(|column| column.name());
    let mut layer = FeatureLayer::new("FlatGeobuf", Table::new("feature", names));
    layer.crs = header.crs().and_then(|crs| {
        let is_epsg = crs
            .org()
            .is_none_or(|name| name.eq_ignore_ascii_case("EPSG"));
        let coded = u32::try_from(crs.code())
            .ok()
            .filter(|&code| is_epsg && code > 0)
            .map(Crs::from_epsg);
        coded
            .clone()
            .filter(Crs::is_known)
            .or_else(|| Crs::recognise(crs.wkt()?))
            .or(coded)
    });
    let mut features = reader.select_all().map_err(damaged)?;
    while let Some(feature) = features.next().map_err(damaged)? {
        let index = layer.table.len();
        layer.push_feature(index as u64 + 1, source.job)?;
        let mut sink = PropertySink {
            table: &mut layer.table,
            outcome: Ok(()),
        };
        feature.process_properties(&mut sink).map_err(damaged)?;
        sink.outcome?;
        if feature.geometry().is_some() {
            feature
                .process_geom(&mut GeometrySink::new(&mut layer.geometry, index))
                .map_err(damaged)?;
        }
    }
    Ok(layer)
}

/// Checks that the features fill the file exactly. The crate would allocate any length that a
/// feature claims, and take a cut between two features for the end.
fn check_lengths(
    mut input: Box<dyn InputFile>,
    header: &Header<'_>,
    source: &Source<'_>,
) -> Result<()> {
    const MAGIC_BYTES: u64 = 8;
    let end = input.seek(SeekFrom::End(0)).map_err(damaged)?;
    input.seek(SeekFrom::Start(MAGIC_BYTES)).map_err(damaged)?;
    let cut = || damaged("it ends before its last feature");
    let mut position = MAGIC_BYTES;
    // Skips a block that starts with its length, and `extra` bytes. Returns whether more follows.
    let mut skip_block = |extra: u64| {
        let mut length = [0; 4];
        input.read_exact(&mut length).map_err(|_| cut())?;
        let skipped = u64::from(u32::from_le_bytes(length)) + extra;
        position += 4 + skipped;
        input.seek_relative(skipped as i64).map_err(damaged)?;
        (position <= end).then_some(position < end).ok_or_else(cut)
    };
    let index_bytes = match (header.features_count(), header.index_node_size()) {
        (0, _) | (_, 0) => 0,
        (_, 1) => return Err(damaged("its index has nodes of one entry")),
        (count, node_size) => PackedRTree::index_size(count as usize, node_size),
    };
    let (mut has_more, mut count) = (skip_block(index_bytes as u64)?, 0);
    while has_more {
        source.job.checkpoint()?;
        (has_more, count) = (skip_block(0)?, count + 1);
    }
    (count >= header.features_count())
        .then_some(())
        .ok_or_else(cut)
}

struct PropertySink<'a> {
    table: &'a mut Table,
    /// The first error, which `geozero` has no way to carry.
    outcome: Result<()>,
}

impl PropertyProcessor for PropertySink<'_> {
    fn property(
        &mut self,
        column: usize,
        _: &str,
        value: &ColumnValue<'_>,
    ) -> geozero::error::Result<bool> {
        self.outcome = match value {
            ColumnValue::String(text) | ColumnValue::Json(text) | ColumnValue::DateTime(text) => {
                self.table.set_text(column, text)
            }
            ColumnValue::Bool(flag) => self.table.set_number(column, u8::from(*flag)),
            ColumnValue::Binary(_) => Ok(()),
            number => self.table.set_number(column, number),
        };
        // True stops the reading.
        Ok(self.outcome.is_err())
    }
}
