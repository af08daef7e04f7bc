//! Tests of coordinate systems. The expected coordinates are those of PROJ 9.1.

use super::map_frame::MapFrame;
use super::*;

const BRITISH_GRID: &str = r#"PROJCS["British_National_Grid",GEOGCS["GCS_OSGB_1936",
    DATUM["D_OSGB_1936",SPHEROID["Airy_1830",6377563.396,299.3249646]],PRIMEM["Greenwich",0],
    UNIT["Degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],
    PARAMETER["False_Easting",400000],PARAMETER["False_Northing",-100000],
    PARAMETER["Central_Meridian",-2],PARAMETER["Scale_Factor",0.9996012717],
    PARAMETER["Latitude_Of_Origin",49],UNIT["Meter",1]]"#;

const GREEK_GRID: &str = r#"PROJCRS["a",BASEGEOGCRS["b",DATUM["Greek Geodetic Reference System 1987",
    ELLIPSOID["GRS 1980",6378137,298.257222101]]],CONVERSION["c",METHOD["Transverse Mercator"],
    PARAMETER["Longitude of natural origin",24,ANGLEUNIT["degree",0.0174532925199433]],
    PARAMETER["Scale factor at natural origin",0.9996],PARAMETER["False easting",500000]],
    CS[Cartesian,2],AXIS["E",east],AXIS["N",north],LENGTHUNIT["metre",1]]"#;

/// A longitude and latitude in the CRS, and the text of the warnings.
fn project(crs: &str, lon_lat: (f64, f64)) -> (DVec2, String) {
    let crs = Crs::parse(crs).unwrap();
    let transform = Crs::wgs84().transform_to(&crs, lon_lat.into()).unwrap();
    let warnings = transform.warnings.iter().map(|warning| warning.message());
    (transform.apply(lon_lat.into()), warnings.collect())
}

#[test]
fn codes_are_read_in_every_spelling() {
    for text in [
        "EPSG:25832",
        " epsg:25832",
        "25832",
        "urn:ogc:def:crs:EPSG::25832",
        "EPSG:25832+7837",
    ] {
        assert_eq!(Crs::parse(text).unwrap().to_string(), "EPSG:25832");
    }
    assert!(
        Crs::parse("urn:ogc:def:crs:OGC:1.3:CRS84")
            .unwrap()
            .is_geographic()
    );
    assert!(Crs::parse("EPSG:1").is_err() && Crs::parse("UTM").is_err());
}

#[test]
fn a_zones_central_meridian_maps_to_its_false_easting() {
    // The meridian arc from the equator to 45 degrees is 4,984,944.38 m.
    let expected = DVec2::new(500_000.0, 4_984_944.38 * 0.9996);
    assert!(
        project("EPSG:32632", (9.0, 45.0))
            .0
            .abs_diff_eq(expected, 0.01)
    );
    assert!(project("EPSG:32632", (9.0, 450.0)).0.is_nan());
}

#[test]
fn old_datums_get_the_shift_that_suits_the_site() {
    for (crs, lon_lat, expected) in [
        (GREEK_GRID, (23.73, 37.98), (476_138.6, 4_203_342.4)),
        ("EPSG:3844", (26.1, 44.43), (587_700.4, 326_177.2)),
        ("EPSG:5514", (14.42, 50.08), (-743_011.7, -1_043_823.2)),
        ("EPSG:5513", (14.42, 50.08), (1_043_823.2, 743_011.7)),
        ("EPSG:27572", (2.35, 48.85), (600_990.9, 2_427_961.5)),
        ("EPSG:9377", (-74.08, 4.6), (4_880_248.5, 2_066_385.8)),
    ] {
        let (point, _) = project(crs, lon_lat);
        assert!(point.distance(expected.into()) < 0.5, "{crs}: {point}");
    }
}

#[test]
fn a_shift_is_made_even_if_the_other_system_names_no_datum() {
    let (paris, lambert) = ((2.35, 48.85), Crs::from_epsg(27572));
    let bare = "+proj=utm +zone=31 +ellps=GRS80";
    let from = project(bare, paris).0;
    let transform = Crs::parse(bare)
        .unwrap()
        .transform_to(&lambert, from)
        .unwrap();
    assert!(
        transform
            .apply(from)
            .distance(project("EPSG:27572", paris).0)
            < 0.01
    );
}

#[test]
fn only_a_coarse_or_unknown_shift_gets_a_warning() {
    assert_eq!(project("EPSG:26917", (-78.1, 38.9)).1, "");
    assert_eq!(project("EPSG:28992", (4.9, 52.37)).1, "");
    assert!(
        project("EPSG:26717", (-78.1, 38.9))
            .1
            .contains("good to about 10 m")
    );
    for unknown in [
        BRITISH_GRID.replace("OSGB", "Other"),
        GREEK_GRID.replace("Greek", "Other"),
    ] {
        let warning = project(&unknown, (0.0, 51.0)).1;
        assert!(
            warning.contains("Other") && warning.contains("is unknown"),
            "{warning}"
        );
    }
    assert!(
        project("+proj=utm +zone=32 +ellps=intl", (9.0, 45.0))
            .1
            .contains("is unknown")
    );
}

#[test]
fn wkt_without_an_epsg_code_matches_the_epsg_definition() {
    let point = DVec2::new(530_000.0, 180_000.0);
    let crs = Crs::parse(BRITISH_GRID).unwrap();
    let transform = crs.transform_to(&Crs::from_epsg(27700), point).unwrap();
    assert!(transform.apply(point).abs_diff_eq(point, 0.001));
    assert!(transform.warnings.is_empty());
}

#[test]
fn a_shift_of_the_files_own_is_obeyed() {
    let shifted = BRITISH_GRID.replace("299.3249646]", "299.3249646],TOWGS84[100,0,0,0,0,0,0]");
    let same = "+proj=tmerc +lat_0=49 +lon_0=-2 +k=0.9996012717 +x_0=400000 +y_0=-100000 +ellps=airy +towgs84=100,0,0";
    assert!(
        project(&shifted, (0.0, 51.0))
            .0
            .distance(project(same, (0.0, 51.0)).0)
            < 0.01
    );
}

#[test]
fn the_outermost_code_counts() {
    let text = r#"PROJCS["a",GEOGCS["b",AUTHORITY["EPSG","4258"]],AUTHORITY["EPSG","25832"]]"#;
    assert_eq!(wkt::parse(text), Some(Crs::from_epsg(25832)));
    assert!((0..text.len()).all(|length| wkt::parse(&text[..length]).is_none()));
    assert!(wkt::parse(&format!("{}1{}", "PROJCS[".repeat(9999), "]".repeat(9999))).is_none());
}

#[test]
fn an_unsupported_projection_is_refused_by_name() {
    let crs = Crs::recognise(&BRITISH_GRID.replace("Transverse_Mercator", "Bonne")).unwrap();
    let error = crs.transform_to(&Crs::wgs84(), DVec2::ZERO).err().unwrap();
    assert!(error.to_string().contains("British_National_Grid"));
}

#[test]
fn the_unit_of_height_is_read_in_every_notation() {
    let esri =
        format!(r#"{BRITISH_GRID},VERTCS["a",VDATUM["b"],UNIT["Foot_US",0.3048006096012192]]"#);
    let wkt2 = format!(
        r#"COMPOUNDCRS["a",{GREEK_GRID},VERTCRS["b",AXIS["h",up,LENGTHUNIT["ft",0.3048006096]]]]"#
    );
    for text in [&esri, &wkt2, "EPSG:26918+6360", "EPSG:8767"] {
        let unit = Crs::parse(text).unwrap().height_unit.unwrap();
        assert!((unit - SURVEY_FOOT).abs() < 1e-9, "{text}");
    }
    assert_eq!(Crs::parse("EPSG:2263").unwrap().height_unit, None);
}

#[test]
fn the_scene_has_x_east_and_y_north_whatever_the_grids_axes() {
    for (crs, (longitude, latitude)) in [
        ("EPSG:2048", (18.42, -33.92)),
        ("EPSG:5513", (14.42, 50.08)),
    ] {
        let frame =
            MapFrame::centred_at(project(crs, (longitude, latitude)).0, Crs::parse(crs).ok());
        let east = frame.to_scene(project(crs, (longitude + 0.01, latitude)).0);
        let north = frame.to_scene(project(crs, (longitude, latitude + 0.01)).0);
        assert!(
            east.normalize().x > 0.98 && north.normalize().y > 0.98,
            "{crs}"
        );
        assert!(frame.to_scene(frame.to_map(east)).abs_diff_eq(east, 1e-6));
        let bearing = north.x.atan2(north.y).to_degrees();
        assert!(
            (frame.true_north().unwrap() - bearing).abs() < 0.01,
            "{crs}"
        );
    }
}
