//! Tests of tree lists, chiefly one inventory saved in many formats.

use glam::DVec2;

use super::*;

const CLEAN: &str = "sp,x,y,dbh_cm\nGrüne Eiche,1500.5,20.25,61.6\n\"Birke, alt\",-3,1234.567,28\n";

fn try_list(bytes: impl AsRef<[u8]>, settings: &TreeListSettings) -> Result<TreeList> {
    TreeList::parse("trees", bytes.as_ref(), settings, &Job::default())
}

fn list(bytes: impl AsRef<[u8]>) -> TreeList {
    try_list(bytes, &TreeListSettings::default()).unwrap()
}

fn error_text(text: &str) -> String {
    try_list(text, &TreeListSettings::default())
        .err()
        .unwrap()
        .to_string()
}

fn contents(list: &TreeList) -> Vec<(String, DVec2, f64)> {
    let row = |row| {
        (
            list.text(row, "sp").unwrap().to_owned(),
            list.point_sets[0].points[row],
            list.number(row, "dbh_cm").unwrap(),
        )
    };
    (0..list.len()).map(row).collect()
}

#[test]
fn every_ordinary_way_of_saving_gives_the_same_trees() {
    let german =
        "SP;X;Y;DBH (cm)\r\nGrüne Eiche;1.500,5;20,25;61,6\r\n;;;\r\nBirke, alt;-3;1234,567;28\r\n";
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let variants: [Vec<u8>; 18] = [
        CLEAN.replace('ü', "u\u{308}").into(),
        format!("{CLEAN}Total:,1497.5,1254.817,89.6").into(),
        ["Bäume, Sträucher\n".as_bytes(), &encoding_rs::WINDOWS_1252.encode(CLEAN).0].concat(),
        CLEAN.replace("dbh_cm\n", "dbh_cm\n,m,m,cm\n").replace("e E", "e\u{a0}E").into(),
        CLEAN.replace("61.6", "６１.６ cm").replace(",28", ",28cm").into(),
        [b"\xff\n", "Bäume\n".as_bytes(), CLEAN.as_bytes()].concat(),
        format!("\u{feff}{CLEAN}").into(),
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        encoding_rs::WINDOWS_1252.encode(german).0.into(),
        format!("sep=;\nBaumkataster, Stand 2026\n\n{german}").into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.replace('\n', ",,\n\n").into(),
        CLEAN.replace("1500.5", " \"1,500.5\"").replace("-3", "−3").into(),
        CLEAN.replace("x,y", "UTM Easting (m),UTM Northing (m)").into(),
        "sp\tx\ty\tdbh_mm\nGrüne Eiche\t1 500,5\t20,25\t616\nBirke, alt\t-3\t1 234,567\t280".into(),
        "sp|WKT|dbh_cm\nGrüne Eiche|POINT (1500.5 20.25)|61.6\nBirke, alt|POINT Z (-3 1234.567 9)|28".into(),
        r#"{"type": "Feature", "properties": {"sp": "Grüne Eiche", "dbh_cm": "61.6"}, "geometry": {"type": "Point", "coordinates": [1500.5, 20.25]}}
           {"type": "Feature", "properties": {"sp": "Birke, alt", "dbh_cm": 28}, "geometry": {"type": "MultiPoint", "coordinates": [[-3, 1234.567, 9]]}}"#.into(),
    ];
    let expected = contents(&list(CLEAN));
    assert_eq!(
        expected[1],
        ("Birke, alt".into(), DVec2::new(-3.0, 1234.567), 28.0)
    );
    for (index, variant) in variants.iter().enumerate() {
        assert_eq!(contents(&list(variant)), expected, "variant {index}");
    }
}

#[test]
fn an_ambiguous_decimal_mark_is_settled_by_other_cells_or_reported() {
    let x = |text: &str, decimal_mark| {
        let list = try_list(
            text,
            &TreeListSettings {
                decimal_mark,
                ..Default::default()
            },
        )
        .unwrap();
        (list.point_sets[0].points[0].x, list.take_warnings().len())
    };
    assert_eq!(x("x;y\n1.234;5,5", None), (1234.0, 0));
    assert_eq!(x("x;y\n1.234;5.5", None), (1.234, 0));
    assert_eq!(x("x;y\n1,234;5", None), (1.234, 1));
    assert_eq!(x("x;y\n1,234;5", Some('.')), (1234.0, 0));
}

#[test]
fn an_empty_cell_gets_the_median_with_one_warning() {
    let list = list("Title\nx,y,h\n1,1,10\n\n2,2,NA\n3,3,30\n4,4,20\n5,5,\n");
    assert_eq!([1, 4].map(|row| list.number(row, "H").unwrap()), [20.0; 2]);
    assert_eq!(list.optional_number(1, "h").unwrap(), None);
    let warnings = list.take_warnings();
    assert!(
        matches!(&warnings[..], [only] if only.message.contains("rows 5, 8")),
        "{warnings:?}"
    );
}

#[test]
fn a_girth_gives_a_diameter_only_if_its_unit_is_named() {
    let diameter = |header: &str| list(format!("x,y,{header}\n0,0,314.159265")).number(0, "dbh_m");
    assert!((diameter("Stammumfang [cm]").unwrap() - 1.0).abs() < 1e-6);
    assert!(
        diameter("girth")
            .unwrap_err()
            .to_string()
            .contains("does not name its unit")
    );
}

#[test]
fn errors_name_the_row_and_the_fix() {
    assert!(error_text("a,b\n1,2").contains("xColumn"));
    assert!(error_text("x,y\n1,2\n\n1,5,2,5").contains("row 4 has 4 cells"));
    assert!(error_text("x,y,sp\n1,2,\"oak\n30,40,ash\n").contains("quote in row 2"));
    assert!(error_text("x,y\n").contains("no trees"));
    assert!(error_text("{\"type\": ").contains("line 1"));
    let list = list(CLEAN);
    assert!(
        list.number(0, "dbh_cn")
            .unwrap_err()
            .to_string()
            .contains("`dbh_cm`")
    );
    assert!(
        list.number(1, "sp")
            .unwrap_err()
            .to_string()
            .contains("row 3")
    );
}

#[test]
fn two_pairs_of_coordinates_are_reported() {
    let warnings = list("Plot.X;Plot.Y;Stem.X;Stem.Y\n0;0;1,3;2,5").take_warnings();
    assert!(warnings[0].message.contains("`Stem.X` and `Stem.Y`"));
}

#[test]
fn two_columns_of_one_name_are_reported_if_they_differ() {
    for (cells, warnings) in [("7,9", 1), ("7,7", 0)] {
        let list = list(format!("x,y,height,height\n0,0,{cells}"));
        assert_eq!(list.number(0, "height").unwrap(), 7.0);
        assert_eq!(list.take_warnings().len(), warnings);
    }
}

#[test]
fn empty_cells_count_towards_the_limit() {
    let point = r#""type": "Point", "coordinates": [1, 2]"#;
    let feature = |key| format!(r#"{{{point}, "properties": {{"{key}": 1}}}}"#);
    let wide = format!("x,y{}\n{}", ",".repeat(100), "1,2\n".repeat(100));
    for text in [wide, (0..100).map(feature).collect()] {
        let job = Job::default().with_limit(Limit::Array, 1000);
        let outcome = TreeList::parse("", text.as_bytes(), &TreeListSettings::default(), &job);
        assert!(outcome.err().unwrap().to_string().contains("--limit array"));
    }
}

#[test]
fn a_sequence_of_features_may_have_separators_and_nan_for_a_gap() {
    let feature = r#"{"type": "Feature", "properties": {"a": "\\", "name": "a \"NaN\" b", "h": NaN},
        "geometry": {"type": "Point", "coordinates": [1, 2]}}"#;
    let list = list(format!("\u{1e}{feature}\n\u{1e}{feature}\n"));
    assert_eq!(list.optional_number(1, "h").unwrap(), None);
    assert_eq!(list.text(1, "name").unwrap(), "a \"NaN\" b");
}

#[test]
fn a_list_in_one_cell_sets_no_decimal_mark() {
    let list = list("x,y,stems\n12.345,20.125,\"10,12\"\n14.250,31.775,1\n");
    assert_eq!(list.point_sets[0].points[0], DVec2::new(12.345, 20.125));
}

#[test]
fn a_measuring_height_is_not_taken_for_the_unit() {
    let diameter = |header: &str| list(format!("x,y,{header}\n1,2,30\n")).number(0, "dbh_cm");
    for (header, expected) in [
        ("DBH (cm) at 1.3 m", 30.0),
        ("DBH (mm) at 130 cm", 3.0),
        ("DBH in m", 3000.0),
        ("DBH (in)", 76.2),
    ] {
        assert!(
            (diameter(header).unwrap() - expected).abs() < 1e-9,
            "{header}"
        );
    }
    for header in ["Stammumfang in 1 m Höhe", "Diameter in centimetres"] {
        assert!(diameter(header).is_err(), "{header}");
    }
}

#[test]
fn a_cell_in_another_unit_than_its_header_is_no_number() {
    let odd = list("x,y,height_m\n1,2,12\n3,4,80 cm\n");
    assert!(odd.number(1, "height_m").is_err());
    let same = list("x,y,height_m\n1,2,12\n3,4,8 m\n");
    assert_eq!(same.number(1, "height_m").unwrap(), 8.0);
}

#[test]
fn a_title_that_names_a_location_is_no_header() {
    let list = list("Location,Oak Wood,\nx,y,sp\n1,2,oak\n");
    assert_eq!(list.point_sets[0].points, [DVec2::new(1.0, 2.0)]);
}

#[test]
fn a_prj_applies_to_points_in_one_column_and_gives_their_unit() {
    let mut files = Files::in_folder("no such folder");
    files.add_in_memory("a.csv", &b"wkt,sp\nPOINT (1000 2000),oak\n"[..]);
    files.add_in_memory("a.prj", &b"EPSG:2263"[..]);
    let list = TreeList::read(
        "a.csv",
        &TreeListSettings::default(),
        &files,
        &Job::default(),
    )
    .unwrap();
    let positions = list.point_sets[0].to_local_scene(None, &mut None, &mut Warnings::new());
    assert!(positions.unwrap()[0].abs_diff_eq(DVec2::new(304.8, 609.6), 0.01));
}
