//! Tests of each vector format, on small files written here. The checks in `.ci/checks` add the
//! files that GDAL writes.

use std::io::{Cursor, Write};

use glam::DVec2;
use zip::write::SimpleFileOptions;

use super::*;
use crate::base::limits::Limit;
use crate::geo::vector::settings::Wanted;
use crate::geo::{OutlineList, TreeList, Zone};

type Bundle<'a> = &'a [(&'a str, &'a [u8])];

fn files(bundle: Bundle<'_>) -> Files {
    let mut files = Files::in_memory();
    bundle
        .iter()
        .for_each(|&(name, bytes)| files.add_in_memory(name, bytes));
    files
}

fn settings(layer: &str) -> VectorSettings {
    VectorSettings {
        layer: Some(layer.to_owned()).filter(|layer| !layer.is_empty()),
        layer_attribute: "layer",
        ..VectorSettings::default()
    }
}

/// Reads the first file of the bundle as a tree list.
fn try_trees(bundle: Bundle<'_>, layer: &str) -> Result<(TreeList, Warnings)> {
    let mut warnings = Warnings::new();
    let list = TreeList::read(
        bundle[0].0,
        &settings(layer),
        (&files(bundle), &Job::default()),
        &mut warnings,
    )?;
    Ok((list, warnings))
}

/// Each tree as "x y" and its cell in `column`.
fn trees(bundle: Bundle<'_>, layer: &str, column: &str) -> Vec<String> {
    let (list, _) = try_trees(bundle, layer).unwrap();
    let tree = |(row, point): (usize, &DVec2)| {
        format!(
            "{} {} {}",
            point.x as f32,
            point.y as f32,
            list.attributes.text(row, column).unwrap()
        )
    };
    list.point_sets[0]
        .points
        .iter()
        .enumerate()
        .map(tree)
        .collect()
}

fn error_text(bundle: Bundle<'_>, layer: &str) -> String {
    try_trees(bundle, layer).err().unwrap().to_string()
}

fn zone(name: &str, text: &[u8], layer: &str) -> Zone {
    let files = files(&[(name, text)]);
    let list = OutlineList::read(
        name,
        &settings(layer),
        (&files, &Job::default()),
        &mut Warnings::new(),
    )
    .unwrap();
    Zone::new(&list.outlines, &list.vertices.points, 1.0)
}

/// The zone's area, by counting the points of a fine grid.
fn area(zone: &Zone) -> f64 {
    let step = (zone.max - zone.min) / 400.0;
    let points = (0..160_000).map(|index| {
        zone.min + step * (DVec2::new((index % 400).into(), (index / 400).into()) + 0.5)
    });
    points.filter(|&point| zone.contains(point)).count() as f64 * step.element_product()
}

fn zipped(bundle: Bundle<'_>) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in bundle {
        archive
            .start_file(*name, SimpleFileOptions::default())
            .unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// The `.shp` of points at (1, 10), (2, 20) and so on.
fn shp(count: u32) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    let mut writer = ::shapefile::ShapeWriter::new(&mut bytes);
    for number in (1..=count).map(f64::from) {
        writer
            .write_shape(&::shapefile::Point::new(number, 10.0 * number))
            .unwrap();
    }
    drop(writer);
    bytes.into_inner()
}

/// A `.dbf` with the text field `name` of 6 bytes and the floating-point field `size` of 12. Each
/// record starts with its deletion flag.
fn dbf(records: &[&[u8; 19]]) -> Vec<u8> {
    let mut bytes = vec![0; 97];
    (bytes[0], bytes[4], bytes[8], bytes[10], bytes[96]) = (3, records.len() as u8, 97, 19, b'\r');
    for (start, name, kind, length) in [(32, b"name", b'C', 6), (64, b"size", b'F', 12)] {
        bytes[start..start + 4].copy_from_slice(name);
        (bytes[start + 11], bytes[start + 16]) = (kind, length);
    }
    bytes.extend(records.iter().copied().flatten());
    bytes
}

fn geopackage(tables: &[(&str, &str, &[&str])]) -> Vec<u8> {
    use geozero::ToWkb;
    let mut database = rusqlite::Connection::open_in_memory().unwrap();
    let schema = "CREATE TABLE gpkg_contents (table_name, data_type);
        CREATE TABLE gpkg_geometry_columns (table_name, column_name, geometry_type_name, srs_id);
        CREATE TABLE gpkg_spatial_ref_sys (srs_id, srs_name, organization, organization_coordsys_id, definition);
        INSERT INTO gpkg_spatial_ref_sys VALUES (7, 'UTM', 'epsg', 25833, 'undefined')";
    database.execute_batch(schema).unwrap();
    for (name, kind, shapes) in tables {
        let table = format!(
            "CREATE TABLE {name} (geom, size); INSERT INTO gpkg_contents VALUES ('{name}', 'features');
            INSERT INTO gpkg_geometry_columns VALUES ('{name}', 'geom', '{kind}', 7)"
        );
        database.execute_batch(&table).unwrap();
        for shape in *shapes {
            let blob = geozero::wkt::Wkt(shape).to_gpkg_wkb(
                geozero::CoordDimensions::xy(),
                Some(7),
                Vec::new(),
            );
            database
                .execute(
                    &format!("INSERT INTO {name} VALUES (?, 1.234)"),
                    [blob.unwrap()],
                )
                .unwrap();
        }
    }
    database.serialize("main").unwrap().to_vec()
}

fn flatgeobuf() -> Vec<u8> {
    use geozero::PropertyProcessor;
    let mut writer =
        ::flatgeobuf::FgbWriter::create("trees", ::flatgeobuf::GeometryType::Point).unwrap();
    writer.add_column("name", ::flatgeobuf::ColumnType::String, |_, _| {});
    for shape in ["POINT (1 2)", "POINT (3 4)"] {
        let name = geozero::ColumnValue::String("oak");
        let added = writer.add_feature_geom(geozero::wkt::Wkt(shape), |feature| {
            feature.property(0, "name", &name).unwrap();
        });
        added.unwrap();
    }
    let mut bytes = Vec::new();
    writer.write(&mut bytes).unwrap();
    bytes
}

/// An `.xlsx` file. The cells of a row are separated by `|`, and those that parse are numbers.
fn xlsx(sheets: &[(&str, &str)]) -> Vec<u8> {
    let (mut names, mut links, mut parts) = (String::new(), String::new(), Vec::new());
    for (index, (name, rows)) in sheets.iter().enumerate() {
        names += &format!(r#"<sheet name="{name}" sheetId="{index}" r:id="s{index}"/>"#);
        links += &format!(
            r#"<Relationship Id="s{index}" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet" Target="worksheets/{index}.xml"/>"#
        );
        let cell = |text: &str| match text.parse::<f64>() {
            Ok(number) => format!("<c><v>{number}</v></c>"),
            Err(_) => format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#),
        };
        let rows: String = rows
            .lines()
            .map(|row| {
                format!(
                    "<row>{}</row>",
                    row.split('|').map(cell).collect::<String>()
                )
            })
            .collect();
        parts.push((
            format!("xl/worksheets/{index}.xml"),
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        ));
    }
    let root = r#"<Relationships><Relationship Id="w" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument" Target="xl/workbook.xml"/></Relationships>"#;
    parts.push(("_rels/.rels".into(), root.into()));
    parts.push((
        "xl/workbook.xml".into(),
        format!("<workbook><sheets>{names}</sheets></workbook>"),
    ));
    parts.push((
        "xl/_rels/workbook.xml.rels".into(),
        format!("<Relationships>{links}</Relationships>"),
    ));
    zipped(
        &parts
            .iter()
            .map(|(name, text)| (name.as_str(), text.as_bytes()))
            .collect::<Vec<_>>(),
    )
}

/// A DXF file from group codes and values that are separated by spaces.
fn dxf(header: &str, blocks: &str, entities: &str) -> Vec<u8> {
    let text = format!(
        "0 SECTION 2 HEADER {header} 0 ENDSEC 0 SECTION 2 BLOCKS {blocks} 0 ENDSEC 0 SECTION 2 ENTITIES {entities} 0 ENDSEC 0 EOF"
    );
    text.split_whitespace()
        .collect::<Vec<_>>()
        .join("\r\n")
        .into_bytes()
}

const KML: &str = r#"<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>Park</name>
    <Folder><name>Trees</name>
      <Placemark><name>A &amp; B</name><ExtendedData><Data name="sp"><value>Eiche</value></Data></ExtendedData>
        <Point><coordinates>13.4, 52.5, 0</coordinates></Point></Placemark>
      <Placemark><description><![CDATA[<table><tr><td>sp</td><td>Linde</td></tr></table>]]></description>
        <Point><coordinates>13.5,52.6</coordinates></Point></Placemark></Folder>
    <Placemark><Polygon><outerBoundaryIs><LinearRing><coordinates>0,0 4,0 4,4 0,4 0,0</coordinates></LinearRing></outerBoundaryIs>
      <innerBoundaryIs><LinearRing><coordinates>1,1 2,1 2,2 1,2 1,1</coordinates></LinearRing></innerBoundaryIs></Polygon></Placemark>
    </Document></kml>"#;

const OSM: &str = r#"<osm><node id="1" lon="0" lat="0"/><node id="2" lon="4" lat="0"/><node id="3" lon="4" lat="4"/><node id="4" lon="0" lat="4"/>
    <node id="7" lon="2" lat="2"/><node id="6" lon="2" lat="1"/><node id="5" lon="1" lat="1"/>
    <node id="8" lon="1.5" lat="2.5"><tag k="natural" v="tree"/><tag k="genus" v="Tilia"/><tag k="circumference" v="1.57"/></node>
    <node id="9" lon="3" lat="3" action="delete"><tag k="natural" v="tree"/></node>
    <node id="10" lon="3" lat="1"><tag k="amenity" v="bench"/></node>
    <way id="1"><nd ref="1"/><nd ref="2"/><nd ref="3"/></way><way id="2"><nd ref="1"/><nd ref="4"/><nd ref="3"/></way>
    <way id="3"><nd ref="5"/><nd ref="6"/><nd ref="7"/><nd ref="5"/><tag k="highway" v="path"/></way>
    <relation id="1"><member type="way" ref="1"/><member type="way" ref="3"/><member type="way" ref="2"/>
      <tag k="type" v="multipolygon"/><tag k="landuse" v="forest"/></relation></osm>"#;

#[test]
fn a_deleted_record_takes_its_own_shape_with_it() {
    let records = dbf(&[
        b" oak   5819400.125 ",
        b"*ash   2           ",
        b" elm   ************",
    ]);
    let bundle: Bundle<'_> = &[("a.shp", &shp(3)), ("a.dbf", &records)];
    assert_eq!(trees(bundle, "", "name"), ["1 10 oak", "3 30 elm"]);
    assert_eq!(trees(bundle, "", "size"), ["1 10 5819400.125", "3 30 "]);
    assert!(
        error_text(&[("a.shp", &shp(2)), ("a.dbf", &records)], "").contains("different numbers")
    );
    assert!(
        error_text(&[("a.shp", &shp(4)), ("a.dbf", &records)], "").contains("different numbers")
    );
}

#[test]
fn a_shapefiles_code_page_is_taken_from_its_cpg_or_reported() {
    let (shapes, records) = (shp(1), dbf(&[b" d\xb9b   1           "]));
    for label in ["1250", "ANSI 1250", "windows-1250", "CP1250\r\n"] {
        let archive = zipped(&[
            ("in/a.SHP", &shapes),
            ("in/a.DBF", &records),
            ("in/a.cpg", label.as_bytes()),
            ("in/fields.csv", b"a,b"),
        ]);
        assert_eq!(
            trees(&[("a.zip", &archive)], "", "name"),
            ["1 10 dąb"],
            "{label}"
        );
    }
    let (_, warnings) = try_trees(&[("a.shp", &shapes), ("a.dbf", &records)], "").unwrap();
    assert!(warnings[0].message().contains("Windows-1252"));
}

#[test]
fn the_only_layer_of_the_wanted_kind_needs_no_name() {
    let (trees_a, beds) = (
        ("old", "POINT", &["POINT (1 2)"][..]),
        ("beds", "POLYGON", &["POLYGON ((0 0, 4 0, 0 4, 0 0))"][..]),
    );
    let two = geopackage(&[beds, trees_a]);
    assert_eq!(trees(&[("a", &two)], "", "size"), ["1 2 1.234"]);
    assert_eq!(
        try_trees(&[("a", &two)], "").unwrap().0.point_sets[0].crs,
        Some(Crs::from_epsg(25833))
    );
    assert!((area(&zone("a", &two, "")) - 8.0).abs() < 0.05);

    let three = geopackage(&[
        beds,
        trees_a,
        ("new", "MULTIPOINT", &["MULTIPOINT (3 4, 5 6)"]),
    ]);
    let bundle: Bundle<'_> = &[("a", &three)];
    assert!(error_text(bundle, "").contains(r#"several layers: "old", "new""#));
    assert!(error_text(bundle, "neww").contains(r#"did you mean "new""#));
    assert_eq!(trees(bundle, "NEW", "size"), ["3 4 1.234", "5 6 1.234"]);
    assert_eq!(
        trees(bundle, "*", "size"),
        trees(bundle, "old, new", "size")
    );
    assert_eq!(trees(bundle, "*", "size").len(), 3);
}

#[test]
fn a_view_that_never_ends_is_refused() {
    let mut database = rusqlite::Connection::open_in_memory().unwrap();
    let bytes = geopackage(&[("trees", "POINT", &[])]);
    database
        .deserialize_read_exact("main", &bytes[..], bytes.len(), false)
        .unwrap();
    let view = "DROP TABLE trees; CREATE VIEW trees AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i AS geom FROM n WHERE i < 0";
    database.execute_batch(view).unwrap();
    assert!(
        error_text(&[("a", &database.serialize("main").unwrap())], "").contains("far too long")
    );
}

#[test]
fn a_workbook_is_read_past_its_titles_notes_and_totals() {
    let sheet = "Tree survey 2026\nx|y|dbh\n|m|cm\n1.234|2|12,5|a note\n3|4|30\nTotal|6|42.5";
    let one = xlsx(&[("Read me", "Surveyed in May"), ("Trees", sheet)]);
    let (list, warnings) = try_trees(&[("a.xlsx", &one)], "").unwrap();
    assert_eq!(
        list.point_sets[0].points,
        [DVec2::new(1.234, 2.0), DVec2::new(3.0, 4.0)]
    );
    assert_eq!(list.attributes.number(0, "dbh").unwrap(), 12.5);
    assert!(
        matches!(&warnings[..], [only] if only.message().contains("row 6")),
        "{warnings:?}"
    );

    let two = xlsx(&[("North", sheet), ("South", "y|x\n8|7")]);
    assert!(error_text(&[("a.xlsx", &two)], "").contains(r#""North", "South""#));
    assert_eq!(
        trees(&[("a.xlsx", &two)], "*", "dbh")[1..],
        ["3 4 30", "7 8 "]
    );
}

#[test]
fn kml_gives_its_data_its_tables_and_its_holes() {
    let kmz = zipped(&[("doc.kml", KML.as_bytes()), ("files/icon.png", b"")]);
    for bundle in [[("a.kml", KML.as_bytes())], [("a.kmz", &kmz)]] {
        assert_eq!(
            trees(&bundle, "", "sp"),
            ["13.4 52.5 Eiche", "13.5 52.6 Linde"]
        );
        assert_eq!(trees(&bundle, "Trees", "name")[0], "13.4 52.5 A & B");
        assert!((area(&zone(bundle[0].0, bundle[0].1, "")) - 15.0).abs() < 0.05);
    }
}

#[test]
fn openstreetmap_gives_trees_and_assembles_multipolygons() {
    let bundle: Bundle<'_> = &[("a.osm", OSM.as_bytes())];
    assert_eq!(trees(bundle, "", "taxon"), ["1.5 2.5 Tilia"]);
    assert_eq!(
        try_trees(bundle, "")
            .unwrap()
            .0
            .attributes
            .number(0, "dbh_cm")
            .unwrap()
            .round(),
        50.0
    );
    assert_eq!(trees(bundle, "amenity=*", "amenity"), ["3 1 bench"]);
    assert!((area(&zone("a.osm", OSM.as_bytes(), "woods")) - 15.5).abs() < 0.05);
    assert!(!zone("a.osm", OSM.as_bytes(), "roads").has_polygons);
}

#[test]
fn dxf_inserts_bring_their_attributes_and_their_true_places() {
    let blocks =
        "0 BLOCK 2 Oak 10 0 20 0 0 CIRCLE 10 0 20 0 40 2000 0 ATTDEF 2 KIND 1 native 70 2 0 ENDBLK";
    let entities = r"0 INSERT 8 Trees 2 OAK 10 1000 20 2000 41 1.5 0 ATTRIB 2 NAME 1 Gr\U+00FCn 0 SEQEND
        0 INSERT 8 TREES 2 Oak 10 -30000 20 4000 230 -1
        0 INSERT 8 Trees 2 Oak 10 0 20 0 50 90 70 2 44 9000
        0 INSERT 8 Trees 2 Oak 10 7 20 7 67 1
        0 TEXT 8 Labels 10 1 20 1";
    let drawing = dxf("9 $INSUNITS 70 4", blocks, entities);
    let (list, warnings) = try_trees(&[("a.dxf", &drawing)], "").unwrap();
    let positions = list.point_sets[0]
        .to_local_scene(None, &mut None, &mut Warnings::new())
        .unwrap();
    assert_eq!(
        positions
            .iter()
            .map(|it| it.round().to_array())
            .collect::<Vec<_>>(),
        [[1.0, 2.0], [30.0, 4.0], [0.0, 0.0], [0.0, 9.0]]
    );
    let cells =
        ["name", "kind", "block", "radius"].map(|column| list.attributes.text(0, column).unwrap());
    assert_eq!(cells, ["Grün", "native", "OAK", "3"]);
    assert!(warnings.is_empty(), "{warnings:?}");
    assert!(error_text(&[("a.dxf", &dxf("", blocks, ""))], "").contains("defines 1 blocks"));
}

#[test]
fn a_dxf_header_is_not_believed_against_map_coordinates() {
    let drawing = dxf(
        "9 $INSUNITS 70 4",
        "",
        "0 POINT 10 396800 20 5819400 0 POINT 10 396900 20 5819450",
    );
    let (list, warnings) = try_trees(&[("a.dxf", &drawing)], "").unwrap();
    assert_eq!(list.point_sets[0].drawing_unit, None);
    assert!(warnings[0].message().contains("millimetres"));
}

#[test]
fn dxf_curves_enclose_their_true_areas() {
    use std::f64::consts::PI;
    let square = "0 LWPOLYLINE 70 1 10 0 20 0 10 2 20 0";
    let hatch = "0 HATCH 10 0 20 0 91 2 92 3 72 0 73 1 93 4 10 -3 20 -3 10 3 20 -3 10 3 20 3 10 -3 20 3 97 0 92 0 93 2";
    for (entity, expected) in [
        (format!("{square} 42 1 10 2 20 2 10 0 20 2"), 4.0 + PI / 2.0),
        (format!("{square} 42 -1 10 2 20 2 10 0 20 2"), 4.0 - PI / 2.0),
        ("0 POLYLINE 70 1 10 0 20 0 0 VERTEX 10 1 20 1 0 VERTEX 10 4 20 1 0 VERTEX 10 1 20 5 0 SEQEND".into(), 6.0),
        ("0 CIRCLE 10 5 20 5 40 2".into(), 4.0 * PI),
        ("0 ELLIPSE 10 0 20 0 11 3 21 4 40 0.5".into(), 12.5 * PI),
        // A parabola covers two thirds of the triangle of its control points.
        ("0 SPLINE 70 1 71 2 40 0 40 0 40 0 40 1 40 1 40 1 10 0 20 0 10 3 20 3 10 6 20 0".into(), 6.0),
        // A hole of a quarter circle's segment, whose arc runs clockwise from north to east.
        (format!("{hatch} 72 2 10 0 20 0 40 2 50 270 51 360 73 0 72 1 10 2 20 0 11 0 21 2 97 0 75 0 98 1 10 9 20 9"), 36.0 - (PI - 2.0)),
    ] {
        let found = area(&zone("a.dxf", &dxf("", "", &entity), ""));
        assert!((found / expected - 1.0).abs() < 0.01, "{entity}: {found}");
    }
}

#[test]
fn a_table_may_hold_polygons_as_wkt() {
    let text =
        b"name;WKT\nbed;POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0), (1 1, 2 1, 2 2, 1 2, 1 1))\nnone;\n";
    assert!((area(&zone("a.csv", text, "")) - 15.0).abs() < 0.05);
    assert_eq!(
        trees(
            &[("a.csv", b"name,wkt\na,\"MULTIPOINT ((1 2), (3 4))\"")],
            "",
            "name"
        ),
        ["1 2 a", "3 4 a"]
    );
}

#[test]
fn a_file_that_is_cut_anywhere_is_refused() {
    let (shapes, records) = (
        shp(2),
        dbf(&[b" oak   1           ", b" ash   2           "]),
    );
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    gzip.write_all(b"x,y\n1,2\n3,4\n").unwrap();
    for (name, bytes) in [
        ("a.shp", shapes.clone()),
        ("a.dbf", records.clone()),
        (
            "a.gpkg",
            geopackage(&[("trees", "POINT", &["POINT (1 2)"])]),
        ),
        ("a.fgb", flatgeobuf()),
        ("a.xlsx", xlsx(&[("Trees", "x|y\n1|2")])),
        ("a.kml", KML.into()),
        ("a.osm", OSM.into()),
        ("a.dxf", dxf("", "", "0 POINT 10 1 20 2 0 POINT 10 3 20 4")),
        ("a.csv.gz", gzip.finish().unwrap()),
    ] {
        let others = [("a.shp", &shapes[..]), ("a.dbf", &records)]
            .into_iter()
            .filter(|other| other.0 != name);
        let read = |length: usize| {
            try_trees(
                &[(name, &bytes[..length])]
                    .into_iter()
                    .chain(others.clone())
                    .collect::<Vec<_>>(),
                "",
            )
        };
        assert!(
            read(bytes.len()).is_ok(),
            "{name}: {}",
            read(bytes.len()).err().unwrap()
        );
        for length in (0..bytes.len()).step_by(1 + bytes.len() / 1000) {
            let error = read(length)
                .err()
                .unwrap_or_else(|| panic!("{name} is read at {length} of {} bytes", bytes.len()));
            assert!(error.to_string().contains(name), "{error}");
        }
    }
}

#[test]
fn unpacking_stops_at_the_limit() {
    let sheet = format!("x|y\n{}", "1|2\n".repeat(1000));
    for (name, bytes) in [
        ("a.xlsx", xlsx(&[("Trees", &sheet)])),
        ("a.zip", zipped(&[("a.csv", sheet.as_bytes())])),
    ] {
        let (files, job) = (
            files(&[(name, &bytes)]),
            Job::default().with_limit(Limit::Archive, 3000),
        );
        let settings = VectorSettings {
            wanted: Wanted::Anything,
            ..settings("")
        };
        let error = read(name, &settings, (&files, &job), &mut Warnings::new())
            .err()
            .unwrap();
        assert!(error.to_string().contains("--limit archive"), "{error}");
    }
}

#[test]
fn a_quote_that_is_never_closed_swallows_no_rows() {
    let text = b"x,y,note\n0,0,\"old\n1,1,a long note in words\n2,2,another long note\n";
    assert!(error_text(&[("a.csv", text)], "").contains("a quote in row 2 is not closed"));
}

#[test]
fn extended_wkt_gives_its_system() {
    let text = b"wkt,id\nSRID=2263;POINT(980000 200000),1\n";
    let (list, _) = try_trees(&[("a.csv", text)], "").unwrap();
    let place = list.point_sets[0].lon_lat(None).unwrap();
    assert!(place.distance(DVec2::new(-74.0, 40.7)) < 0.1, "{place}");
}

#[test]
fn joined_layers_share_a_column_whatever_its_case() {
    let folder = |name: &str, header: &str| {
        format!(
            "<Folder><name>{name}</name><Placemark><ExtendedData><Data name=\"{header}\"><value>{name}</value></Data>\
            </ExtendedData><Point><coordinates>9,45</coordinates></Point></Placemark></Folder>"
        )
    };
    let [first, second] = [("a", "id"), ("b", "ID")].map(|(name, header)| {
        let kml = format!("<kml>{}</kml>", folder(name, header));
        let files = files(&[("a.kml", kml.as_bytes())]);
        read(
            "a.kml",
            &settings(""),
            (&files, &Job::default()),
            &mut Warnings::new(),
        )
        .unwrap()
    });
    let joined = first.append(second, &Job::default()).unwrap().table;
    let cells: Vec<&str> = joined.cells(joined.column("id").unwrap()).collect();
    assert_eq!(cells, ["a", "b"]);
}

#[test]
fn the_repeats_of_an_ods_file_count_towards_the_memory_limit() {
    let sheet = |value: &str| {
        format!(
            "<table:table><table:table-row table:number-rows-repeated=\"1000000\">\
            <table:table-cell table:number-columns-repeated=\"16000\" {value}/></table:table-row></table:table>"
        )
    };
    let reserve = |value| workbook::reserve_ods_cells(&sheet(value), &Job::default());
    assert!(reserve("").is_ok() && reserve("office:value=\"1\"").is_err());
}

#[test]
fn a_given_axis_order_wins_over_a_guess() {
    let settings = VectorSettings {
        axis_order: Some(crate::geo::AxisOrder::EastNorth),
        ..VectorSettings::default()
    };
    let files = files(&[("a.csv", b"location,id\n50 120,1\n")]);
    let list = TreeList::read(
        "a.csv",
        &settings,
        (&files, &Job::default()),
        &mut Warnings::new(),
    );
    assert_eq!(
        list.unwrap().point_sets[0].points,
        [DVec2::new(50.0, 120.0)]
    );
}
