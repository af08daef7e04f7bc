//! Tests of tree lists, chiefly one inventory saved in many formats.

use glam::DVec2;

use super::*;
use crate::base::limits::Limit;

const CLEAN: &str = "sp,x,y,dbh_cm\nGrüne Eiche,1500.5,20.25,61.6\n\"Birke, alt\",-3,1234.567,28\n";

/// A tree list, with the warnings of its reading.
struct List {
    attributes: Attributes,
    point_sets: Vec<PointSet>,
    warnings: Warnings,
}

impl std::ops::Deref for List {
    type Target = Attributes;

    fn deref(&self) -> &Attributes {
        &self.attributes
    }
}

impl List {
    fn take_warnings(&self) -> Warnings {
        [self.warnings.clone(), self.attributes.take_warnings()].concat()
    }

    /// The text of the only warning.
    fn warning(&self) -> String {
        let warnings = self.take_warnings();
        assert_eq!(warnings.len(), 1, "{warnings:?}");
        Error::from(warnings[0].clone()).to_string()
    }

    /// A column to one decimal, with `None` for a cell that has no number.
    fn numbers(&self, column: &str) -> Vec<Option<f64>> {
        let number = |row| {
            self.optional_number(row, column)
                .unwrap()
                .map(|number| (number * 10.0).round() / 10.0)
        };
        (0..self.len()).map(number).collect()
    }

    fn at(mut self, lon_lat: (f64, f64), units: Option<UnitSystem>) -> List {
        self.attributes.set_units(units, Some(lon_lat.into()));
        self
    }

    /// The step from the first tree to the second without a terrain, and the warnings.
    fn step(&self) -> (DVec2, Warnings) {
        let mut warnings = Warnings::new();
        let positions = self.point_sets[0]
            .to_local_scene(None, &mut None, &mut warnings)
            .unwrap();
        ((positions[1] - positions[0]).round(), warnings)
    }
}

const BERLIN: (f64, f64) = (13.4, 52.5);
const ITHACA: (f64, f64) = (-76.5, 42.4);

fn read(bytes: &[u8], settings: &VectorSettings, job: &Job) -> Result<List> {
    let (mut files, mut warnings) = (Files::in_memory(), Warnings::new());
    files.add_in_memory("trees", bytes);
    let TreeList {
        attributes,
        point_sets,
    } = TreeList::read("trees", settings, (&files, job), &mut warnings)?;
    Ok(List {
        attributes,
        point_sets,
        warnings,
    })
}

fn try_list(bytes: impl AsRef<[u8]>, settings: &VectorSettings) -> Result<List> {
    read(bytes.as_ref(), settings, &Job::default())
}

fn list(bytes: impl AsRef<[u8]>) -> List {
    try_list(bytes, &VectorSettings::default()).unwrap()
}

fn error_text(text: &str) -> String {
    try_list(text, &VectorSettings::default())
        .err()
        .unwrap()
        .to_string()
}

fn contents(list: &List) -> Vec<(String, DVec2, f64)> {
    let row = |row| {
        (
            list.text(row, "sp").unwrap().into_owned(),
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
            &VectorSettings {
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
fn a_trunks_unit_is_named_or_else_guessed_aloud() {
    let trunk = |header: &str, cell: &str, place, units| {
        let list = list(format!("x,y,{header}\n0,0,{cell}")).at(place, units);
        (
            list.numbers("dbh_cm")[0].unwrap(),
            list.take_warnings().len(),
        )
    };
    assert_eq!(
        trunk("Stammumfang [cm]", "314.16", ITHACA, None),
        (100.0, 0)
    );
    assert_eq!(trunk("girth", "314.16", BERLIN, None), (100.0, 0));
    assert_eq!(trunk("circonferenza", "3.1416", BERLIN, None), (100.0, 1));
    assert_eq!(trunk("dbh", "450", ITHACA, None), (45.0, 1));
    assert_eq!(trunk("DBH", "24", ITHACA, None), (61.0, 1));
    assert_eq!(trunk("DBH", "24 in", BERLIN, None), (61.0, 0));
    assert_eq!(
        trunk("DBH", "24", BERLIN, Some(UnitSystem::Inches)),
        (61.0, 0)
    );
    assert_eq!(
        trunk("DBH", "24", ITHACA, Some(UnitSystem::Metric)),
        (24.0, 0)
    );
}

#[test]
fn a_column_under_its_own_name_is_converted_only_on_the_scenes_word() {
    let text = "x,y,DBH,Height\n0,0,24,50";
    let (unplaced, american) = (list(text), list(text).at(ITHACA, None));
    for list in [&unplaced, &american] {
        assert_eq!(list.numbers("dbh"), [Some(24.0)]);
        assert!(list.warning().contains("units = \"inches\""));
    }
    assert_eq!(american.numbers("height_m"), [Some(15.2)]);
    let settled = list(text).at(ITHACA, Some(UnitSystem::Inches));
    assert_eq!(
        [settled.numbers("dbh"), settled.numbers("height")],
        [[Some(61.0)], [Some(15.2)]]
    );
    assert!(settled.take_warnings().is_empty());
}

#[test]
fn a_crown_is_never_taken_for_the_trunk() {
    for header in [
        "diametro copa (m)",
        "Kronendurchmesser_m",
        "diam_houppier_m",
        "CrownDiameter_m",
        "diametro chioma m",
    ] {
        let list = list(format!("x,y,{header}\n0,0,6"));
        assert!(!list.has_column("dbh_cm").unwrap(), "{header}");
        assert_eq!(list.numbers("crown_m"), [Some(6.0)], "{header}");
    }
}

#[test]
fn odd_cells_give_their_numbers_and_one_warning() {
    for (header, cells, expected, remark) in [
        (
            "height",
            "10-15 m|12 m|<10m",
            [Some(12.5), Some(12.0), Some(7.0)],
            "classes",
        ),
        ("dbh", "30|multi|-1", [Some(30.0), None, None], "rows 3, 4"),
        ("dbh", "30|9999|32", [Some(30.0), None, Some(32.0)], "row 3"),
        (
            "dbh",
            "30|\"12,14\"|110 120",
            [Some(30.0), Some(18.4), Some(162.8)],
            "stems",
        ),
        (
            "height",
            "20|22|950",
            [Some(20.0), Some(22.0), Some(950.0)],
            "unit",
        ),
    ] {
        let list = list(format!(
            "x,y,{header}\n0,0,{}",
            cells.replace('|', "\n0,0,")
        ))
        .at(BERLIN, None);
        assert_eq!(list.numbers(header), expected, "{cells}");
        assert!(list.warning().contains(remark), "{cells}");
    }
}

#[test]
fn a_decimal_comma_or_a_thousands_mark_is_no_list_of_stems() {
    for (text, expected) in [
        ("x;y;dbh\n0,5;0;30\n0;0;31\n0;0;12,14", 12.1),
        ("x;y;dbh\n0;0;30\n0;0;31\n0;0;12,5", 12.5),
        ("x;y;dbh\n0;0;30,25\n0;0;31,75\n0;0;12,14", 12.1),
        ("x;y;dbh_mm\n0;0;300\n0;0;310\n0;0;1 214", 1214.0),
    ] {
        let list = list(text);
        assert_eq!(
            list.numbers(&list.headers()[2].clone())[2],
            Some(expected),
            "{text}"
        );
    }
}

#[test]
fn a_taxon_is_found_in_one_column_or_in_two() {
    for (headers, cells) in [
        (
            "genre,genre_bota,espece",
            "VEG,Tilia,cordata\n0,0,VEG,Acer,",
        ),
        ("common,botanic", "Linden,Tilia cordata"),
        ("qSpecies", "Tilia cordata :: Linden"),
        (
            "gattung_deutsch,gattung,art_dtsch,art_bot",
            "LINDE,Tilia,Winterlinde,Tilia cordata",
        ),
    ] {
        assert_eq!(
            list(format!("x,y,{headers}\n0,0,{cells}"))
                .text(0, "taxon")
                .unwrap(),
            "Tilia cordata",
            "{headers}"
        );
    }
}

#[test]
fn rows_that_are_no_trees_are_counted_unless_the_list_is_a_plan() {
    let register = list(
        "x,y,species,status\n0,0,Vacant site,\n0,0,Stump,\n0,0,Acer,Removed\n0,0,Acer,Planned\n0,0,Acer,Good",
    );
    assert_eq!(
        register.numbers("standing"),
        [0.0, 0.0, 0.0, 0.0, 1.0].map(Some)
    );
    let (count, kinds) = register.describe_absences(0..5).unwrap();
    assert_eq!(
        (count, kinds.as_str()),
        (
            4,
            "1 vacant (row 2); 1 stumps (row 3); 1 felled (row 4); 1 planned (row 5)"
        )
    );
    assert_eq!(
        list("x,y,status\n0,0,Proposed\n0,0,Removed").numbers("standing"),
        [Some(1.0), Some(0.0)]
    );
}

#[test]
fn coordinates_without_a_terrain_are_true_metres_or_doubted() {
    let step = |text: &str| {
        let (step, warnings) = list(text).step();
        (step.x, step.y, warnings.len())
    };
    assert_eq!(
        step("LATITUDINE,LONGITUDINE\n52.516,13.48\n52.516,13.481"),
        (68.0, 0.0, 0)
    );
    assert_eq!(
        step("a;geom\na;13.480,52.516\nb;13.481,52.516"),
        (68.0, 0.0, 1)
    );
    assert_eq!(
        step("a;latlon\na;52.516, 13.480\nb;52,516 13,481"),
        (68.0, 0.0, 0)
    );
    assert_eq!(step("a;geom\na;42.1,-122.001\nb;42.1,-122"), (83.0, 0.0, 0));
    assert_eq!(
        step("X,Y,Latitude,Longitude\n1008700,770700,42.1,-75.8886\n1009028,770700,42.1,-75.88739"),
        (100.0, 0.0, 0)
    );
    assert_eq!(step("x,y\n8.454665,44.659585\n7.123456,45.812345").2, 1);
    let mercator = r#"{"crs": {"properties": {"name": "EPSG:3857"}}, "type": "MultiPoint", "coordinates": [[0, 8399738], [200, 8399738]]}"#;
    assert_eq!(step(mercator), (100.0, 0.0, 0));
    let null_island = list(r#"{"type": "Point", "coordinates": [0, 0]}"#);
    let error = null_island.point_sets[0].to_local_scene(None, &mut None, &mut Warnings::new());
    assert!(
        error
            .unwrap_err()
            .to_string()
            .contains("no point with a real longitude")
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
        let outcome = read(text.as_bytes(), &VectorSettings::default(), &job);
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
    assert!((diameter("Stammumfang in 1 m Höhe").unwrap() - 9.549).abs() < 1e-3);
    assert_eq!(diameter("Diameter in centimetres").unwrap(), 30.0);
}

#[test]
fn a_cell_in_another_unit_than_its_header_is_converted() {
    let list = list("x,y,height_m\n1,2,12\n3,4,80 cm\n3,4,8 m\n");
    assert_eq!(list.numbers("height_m"), [12.0, 0.8, 8.0].map(Some));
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
        &VectorSettings::default(),
        (&files, &Job::default()),
        &mut Warnings::new(),
    )
    .unwrap();
    let positions = list.point_sets[0].to_local_scene(None, &mut None, &mut Warnings::new());
    assert!(positions.unwrap()[0].abs_diff_eq(DVec2::new(304.8, 609.6), 0.01));
}

#[test]
fn a_column_that_lists_stumps_is_a_status_under_any_header() {
    let register = list("x,y,species,q7\n0,0,Acer,\n0,0,Acer,Soca\n0,0,Acer,Buit\n0,0,Acer,Mort");
    assert_eq!(register.numbers("standing"), [1.0, 0.0, 0.0, 1.0].map(Some));
    let guards = list("x,y,species,guard\n0,0,Acer,missing\n0,0,Acer,removed");
    assert_eq!(guards.numbers("standing"), [Some(1.0); 2]);
}

#[test]
fn an_empty_taxon_gives_way_to_the_species_and_the_genus() {
    let register =
        list("x,y,taxon,species,genus\n0,0,Acer rubrum,,\n0,0,,Betula pendula,\n0,0,,,Tilia");
    let taxa = [0, 1, 2].map(|row| register.text(row, "taxon").unwrap().to_string());
    assert_eq!(taxa, ["Acer rubrum", "Betula pendula", "Tilia"]);
}

#[test]
fn vacant_sites_do_not_lower_the_median() {
    let register = list("x,y,species,height_m\n0,0,Acer,\n0,0,Acer,12\n0,0,Vacant,0\n0,0,Vacant,0");
    assert_eq!(register.number(0, "height_m").unwrap(), 12.0);
}

#[test]
fn one_cell_in_feet_leaves_the_others_in_metres() {
    let register = list("x,y,height\n0,0,12\n0,0,15\n0,0,50 ft");
    assert_eq!(register.numbers("height_m"), [12.0, 15.0, 15.2].map(Some));
    assert!(
        register
            .take_warnings()
            .iter()
            .any(|it| it.message().contains("mixes units"))
    );
    assert_eq!(
        list("x,y,height (dm)\n0,0,120").numbers("height_m"),
        [Some(12.0)]
    );
}

#[test]
fn a_girth_fills_the_gaps_among_diameters() {
    let register = list("x,y,diameter_mm,girth_cm\n0,0,300,314.159265\n0,0,,157.079633");
    let rounded = [0, 1].map(|row| register.number(row, "dbh_cm").unwrap().round());
    assert_eq!(rounded, [30.0, 50.0]);
}

#[test]
fn a_yes_or_a_date_under_removed_is_a_felled_tree() {
    for (header, kept, gone) in [
        ("removed", "no", "Yes"),
        ("date_removed", "1900-01-01", "2019-03-01"),
        ("Fälldatum", "", "1.3.2019"),
        ("isVacant", "0", "1"),
    ] {
        let register = list(format!("x,y,{header}\n0,0,{kept}\n0,0,{gone}"));
        assert_eq!(
            register.numbers("standing"),
            [1.0, 0.0].map(Some),
            "{header}"
        );
    }
    assert_eq!(list("x,y,remove\n0,0,yes").numbers("standing"), [Some(1.0)]);
}

#[test]
fn a_status_that_is_not_understood_is_reported() {
    let unknown = |header: &str, cells: &[&str]| {
        let rows: String = cells.iter().map(|cell| format!("\n0,0,{cell}")).collect();
        let register = list(format!("x,y,{header}{rows}"));
        register.describe_unknown_statuses(0..cells.len())
    };
    assert_eq!(
        unknown("STATO", &["Iscritto", "Iscritto", "Escluso"]).unwrap(),
        "`stato` has \"Escluso\" (1)"
    );
    assert!(unknown("status", &["", "", "X"]).is_some());
    assert_eq!(
        unknown("status", &["A", "A", "Very poor", "Dead", "Felled"]),
        None
    );
    for header in ["condition", "protectionStatus"] {
        assert_eq!(unknown(header, &["B", "B", "C"]), None);
    }
    let japanese = list("x,y,ステータス\n0,0,生立木\n0,0,枯損木");
    assert_eq!(japanese.dead_rows(0..2), [1]);
}

#[test]
fn a_bare_name_gives_the_taxon_only_if_nothing_else_does() {
    for (headers, cells) in [
        ("naam", "Linde"),
        ("Con_Especie_ID,Nombre_Esp", "42,Linde"),
        ("name,common", "Old Tom,Linde"),
    ] {
        let register = list(format!("x,y,{headers}\n0,0,{cells}"));
        assert_eq!(register.text(0, "taxon").unwrap(), "Linde", "{headers}");
    }
}
