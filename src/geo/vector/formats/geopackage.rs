//! GeoPackage reader. Each table of features or attributes is a layer.

use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use geozero::wkb::process_gpkg_geom;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags, OptionalExtension};

use super::Source;
use super::geozero_sink::GeometrySink;
use crate::base::contain::damaged;
use crate::base::error::{Error, Result};
use crate::geo::Crs;
use crate::geo::format::{convert_features, convert_raster};
use crate::geo::vector::layer::FeatureLayer;
use crate::geo::vector::settings::LayerSummary;
use crate::geo::vector::table::{Table, coordinates};

/// A table, as `gpkg_contents` and `gpkg_geometry_columns` describe it.
struct Content {
    name: String,
    data_type: String,
    geometry_column: Option<String>,
    geometry_type: String,
    srs_id: Option<i64>,
}

pub(super) fn read(source: &Source<'_>) -> Result<FeatureLayer> {
    let database = open(source)?;
    if !database
        .table_exists(None, "gpkg_contents")
        .map_err(sqlite_error)?
    {
        return Err(convert_features(
            source.name,
            "an SQLite database that is no GeoPackage",
        ));
    }
    let mut contents = contents(&database).map_err(sqlite_error)?;
    let has_rasters = contents.iter().any(|content| {
        content.data_type.contains("tiles") || content.data_type.contains("coverage")
    });
    contents.retain(|content| matches!(content.data_type.as_str(), "features" | "attributes"));
    if contents.is_empty() && has_rasters {
        return Err(convert_raster(source.name, "a GeoPackage of rasters"));
    }
    let summary =
        |content: &Content| LayerSummary::new(&content.name, content.kinds(&database, source));
    let mut layers: Vec<LayerSummary> = contents.iter().map(summary).collect();
    source.settings.choose(&mut layers)?;
    let mut whole = FeatureLayer::default();
    for (content, _) in contents
        .iter()
        .zip(&layers)
        .filter(|(_, layer)| layer.is_read)
    {
        whole = whole.append(content.read(&database, source)?, source.job)?;
    }
    Ok(FeatureLayer { layers, ..whole })
}

fn sqlite_error(cause: rusqlite::Error) -> Error {
    match cause.sqlite_error_code() {
        Some(rusqlite::ErrorCode::OperationInterrupted) => {
            Error::new("one of its views takes far too long").hint("export that view as a table")
        }
        Some(rusqlite::ErrorCode::DatabaseBusy) => {
            Error::new("another program is writing it").hint("save it there, and try again")
        }
        _ => damaged(cause),
    }
}

fn open(source: &Source<'_>) -> Result<Connection> {
    /// A view may run any SQL, so SQLite may take only so many steps for each byte of the file.
    const STEPS_PER_BYTE: u64 = 200;
    const STEPS_PER_CALL: u64 = 10_000;
    const MAX_CELL_BYTES: u64 = 1 << 29;
    let mut input = source.files.open(source.name)?;
    let length = input.seek(SeekFrom::End(0)).map_err(damaged)?;
    let mut header = [0; 20];
    input
        .rewind()
        .and_then(|()| input.read_exact(&mut header))
        .map_err(damaged)?;
    // SQLite would fill a cut page with zeros.
    let page_size = match u16::from_be_bytes([header[16], header[17]]) {
        1 => 1 << 16,
        size => u64::from(size),
    };
    if !length.is_multiple_of(page_size) {
        return Err(damaged("it ends within a page"));
    }
    let mut database = match source.files.path_on_disk(source.name) {
        Some(path) => open_file(&path).map_err(sqlite_error)?,
        None => {
            source.job.reserve(length)?;
            // These mark a write-ahead log, which a database in memory cannot have.
            header[18..].fill(1);
            let mut database = Connection::open_in_memory().map_err(sqlite_error)?;
            let bytes = header.as_slice().chain(input);
            database
                .deserialize_read_exact("main", bytes, length as usize, true)
                .map_err(sqlite_error)?;
            database
        }
    };
    let mut calls_left = length.saturating_mul(STEPS_PER_BYTE) / STEPS_PER_CALL;
    let is_spent = move || {
        calls_left = calls_left.saturating_sub(1);
        calls_left == 0
    };
    database
        .progress_handler(STEPS_PER_CALL as i32, Some(is_spent))
        .map_err(sqlite_error)?;
    let max_cell = length.clamp(1 << 20, MAX_CELL_BYTES) as i32;
    database
        .set_limit(rusqlite::limits::Limit::SQLITE_LIMIT_LENGTH, max_cell)
        .map_err(sqlite_error)?;
    database
        .execute_batch("PRAGMA trusted_schema = OFF; PRAGMA cell_size_check = ON")
        .map_err(sqlite_error)?;
    Ok(database)
}

/// Opens a database without creating any file beside it. While a GIS program has it open, the
/// latest edits are in its write-ahead log, and are read from there.
fn open_file(path: &Path) -> rusqlite::Result<Connection> {
    let mut log = path.as_os_str().to_owned();
    log.push("-wal");
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    if Path::new(&log).exists() {
        return Connection::open_with_flags(absolute, OpenFlags::SQLITE_OPEN_READ_ONLY);
    }
    let escaped: String = absolute
        .as_os_str()
        .as_encoded_bytes()
        .iter()
        .map(|byte| format!("%{byte:02x}"))
        .collect();
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY
        | OpenFlags::SQLITE_OPEN_URI
        | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    Connection::open_with_flags(format!("file:{escaped}?immutable=1"), flags)
}

fn contents(database: &Connection) -> rusqlite::Result<Vec<Content>> {
    const MAX_TABLES: usize = 10_000;
    let query = match database.table_exists(None, "gpkg_geometry_columns")? {
        true => {
            "SELECT c.table_name, c.data_type, g.column_name, g.geometry_type_name, g.srs_id FROM gpkg_contents c \
                 LEFT JOIN gpkg_geometry_columns g ON lower(g.table_name) = lower(c.table_name)"
        }
        false => "SELECT table_name, data_type, NULL, NULL, NULL FROM gpkg_contents",
    };
    let mut statement = database.prepare(query)?;
    let contents = statement.query_map([], |row| {
        Ok(Content {
            name: row.get(0)?,
            data_type: row.get(1)?,
            geometry_column: row.get(2)?,
            geometry_type: row
                .get::<_, Option<String>>(3)?
                .unwrap_or_default()
                .to_uppercase(),
            srs_id: row.get(4)?,
        })
    })?;
    contents.take(MAX_TABLES).collect()
}

impl Content {
    fn select_all(&self) -> String {
        format!("SELECT * FROM \"{}\"", self.name.replace('"', "\"\""))
    }

    /// Whether it may have points, and whether it may have lines or polygons.
    fn kinds(&self, database: &Connection, source: &Source<'_>) -> (bool, bool) {
        if self.geometry_column.is_some() {
            let is_any = self.geometry_type.starts_with("GEOM");
            return (
                is_any || self.geometry_type.ends_with("POINT"),
                !self.geometry_type.ends_with("POINT"),
            );
        }
        let has_coordinates = |statement: rusqlite::Statement<'_>| {
            coordinates::are_paired(
                &Table::new("row", statement.column_names()),
                source.settings,
            )
        };
        (
            database
                .prepare(&self.select_all())
                .is_ok_and(has_coordinates),
            false,
        )
    }

    fn crs(&self, database: &Connection) -> Result<Option<Crs>> {
        // The ids 0 and -1 stand for no system.
        let Some(id) = self.srs_id.filter(|&id| id > 0) else {
            return Ok(None);
        };
        let query = "SELECT upper(organization), organization_coordsys_id, definition, srs_name FROM gpkg_spatial_ref_sys WHERE srs_id = ?";
        let entry = database.query_row(query, [id], |row| {
            <(String, u32, String, String)>::try_from(row)
        });
        let Some((organization, code, definition, name)) =
            entry.optional().map_err(sqlite_error)?
        else {
            return Ok(Some(Crs::unknown(&format!("the system number {id}"))));
        };
        let coded = (organization == "EPSG")
            .then(|| Crs::from_epsg(code))
            .filter(Crs::is_known);
        let unknown = || {
            (!name.starts_with("Undefined"))
                .then(|| Crs::unknown(&format!("the system {name:.80}")))
        };
        Ok(coded
            .or_else(|| Crs::recognise(&definition))
            .or_else(unknown))
    }

    fn read(&self, database: &Connection, source: &Source<'_>) -> Result<FeatureLayer> {
        let mut statement = database.prepare(&self.select_all()).map_err(sqlite_error)?;
        let names: Vec<&str> = statement.column_names().collect();
        let is_geometry = |name: &&str| {
            self.geometry_column
                .as_ref()
                .is_some_and(|own| own.eq_ignore_ascii_case(name))
        };
        let geometry_index = names.iter().position(is_geometry);
        let indices: Vec<usize> = (0..names.len())
            .filter(|&index| Some(index) != geometry_index)
            .collect();
        let table = Table::new("feature", indices.iter().map(|&index| names[index]));
        let mut layer = FeatureLayer::new("GeoPackage", table);
        layer.crs = self.crs(database)?;
        let mut rows = statement.query([]).map_err(sqlite_error)?;
        while let Some(row) = rows.next().map_err(sqlite_error)? {
            let feature = layer.table.len();
            layer.push_feature(feature as u64 + 1, source.job)?;
            for (column, &index) in indices.iter().enumerate() {
                match row.get_ref(index).map_err(sqlite_error)? {
                    ValueRef::Integer(number) => layer.table.set_number(column, number)?,
                    ValueRef::Real(number) => layer.table.set_number(column, number)?,
                    ValueRef::Text(bytes) => layer
                        .table
                        .set_text(column, &crate::base::text::decode_text(bytes))?,
                    ValueRef::Null | ValueRef::Blob(_) => {}
                }
            }
            if let Some(Ok(ValueRef::Blob(mut bytes))) =
                geometry_index.map(|index| row.get_ref(index))
            {
                process_gpkg_geom(
                    &mut bytes,
                    &mut GeometrySink::new(&mut layer.geometry, feature),
                )
                .map_err(|cause| {
                    damaged(format!(
                        "feature {} has no valid geometry: {cause}",
                        feature + 1
                    ))
                })?;
            }
        }
        Ok(layer)
    }
}
