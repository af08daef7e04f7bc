//! `Arrange`, from a scene's text to the rows of its copies.

use std::fmt::Write;

use glam::{DVec2, DVec3};

use crate::common::{Folder, Row};

/// A slope of 100 x 80 m in UTM zone 32, centred on 9° E, 45° N. It rises by 0.5 towards the east
/// and is 100 m high in the middle.
pub const SLOPE: &str = "Terrain(\"slope.asc\", crs = \"EPSG:32632\")";
const NORTHING: f64 = 4_982_950.4;

/// A folder with the raster of `SLOPE`, and a scene that has `nodes` on its line 2.
pub fn site(nodes: &str) -> Folder {
    let folder = Folder::with_scene(&format!("const float size = 1;\nAxiom ==> {nodes};"));
    let mut grid = format!(
        "ncols 10\nnrows 8\nxllcorner 499950\nyllcorner {}\ncellsize 10\n",
        NORTHING - 40.0
    );
    for cell in 0..80 {
        write!(grid, "{} ", 77.5 + 5.0 * f64::from(cell % 10)).unwrap();
    }
    folder.write("slope.asc", grid);
    folder
}

fn positions(rows: &[Row]) -> Vec<DVec2> {
    rows.iter().map(|row| row.position().truncate()).collect()
}

/// Writes `quarters.png`: red and green in the north, blue and black in the south, west first.
fn write_quarters(folder: &Folder) {
    let pixels = vec![255, 0, 0, 0, 255, 0, 0, 0, 255, 0, 0, 0];
    image::RgbImage::from_raw(2, 2, pixels)
        .unwrap()
        .save(folder.path("quarters.png"))
        .unwrap();
}

#[test]
fn every_method_places_the_exact_number_on_the_ground() {
    let methods = [
        "grid", "hex", "rows", "circles", "random", "poisson", "normal", "clusters", "halftone",
        "dart", "lloyd", "tiles",
    ];
    let arrange = |method| {
        format!("[ Arrange(23, method = \"{method}\", density = \"h > 90\") -multiply-> Box ]")
    };
    let rows = site(&format!("{SLOPE} {}", methods.map(arrange).concat())).rows(&[]);
    assert_eq!(rows.len(), 23 * methods.len());
    for row in rows {
        let DVec3 { x, y, z } = row.position();
        assert!((-20.0..=50.0).contains(&x) && y.abs() <= 40.0);
        assert!((z - 100.0 - 0.5 * x.min(45.0)).abs() < 1e-3);
        assert!((row.number("northing") - NORTHING - y).abs() < 0.01);
    }
}

#[test]
fn north_is_at_the_top_of_a_density_map_and_a_location_image() {
    let folder = site(
        "Arrange(200, densityMap = \"quarters.png\", location = \"quarters.png\") -multiply-> Box",
    );
    write_quarters(&folder);
    let rows = folder.rows(&[]);
    assert_eq!(rows.len(), 200);
    for row in rows {
        let (is_east, is_north) = (row.number("x") > 0.0, row.number("y") > 0.0);
        let expected = [is_north && !is_east, is_north && is_east, !is_north];
        assert!(is_north || !is_east);
        assert_eq!(
            ["n1", "n2", "n3"].map(|name| row.number(name)),
            expected.map(f64::from)
        );
    }
}

#[test]
fn levels_quantise_the_location_field() {
    let folder = site("Arrange(99, location = \"ramp.png\", levels = 3) -multiply-> Box");
    image::GrayImage::from_fn(256, 1, |x, _| [x as u8].into())
        .save(folder.path("ramp.png"))
        .unwrap();
    let levels: std::collections::BTreeSet<u32> = folder
        .rows(&[])
        .iter()
        .map(|row| (row.number("n1") * 100.0) as u32)
        .collect();
    assert_eq!(Vec::from_iter(levels), [0, 50, 100]);
}

#[test]
fn a_formula_sees_slope_and_aspect_and_align_follows_the_normal() {
    let density = "abs(slope - 26.565) < 0.01 && aspect == 270";
    let rows = site(&format!(
        "{SLOPE} RH(30) Arrange(5, align = 1, sink = 0.5, density = \"{density}\") -multiply-> Box"
    ))
    .rows(&[]);
    assert_eq!(rows.len(), 5);
    for row in rows {
        assert!(
            row.head()
                .abs_diff_eq(DVec3::new(-0.5, 0.0, 1.0).normalize(), 1e-4)
        );
        assert!((row.number("z") - 99.5 - 0.5 * row.number("x").min(45.0)).abs() < 1e-3);
    }
}

#[test]
fn jitter_moves_a_copy_no_farther_than_it_says() {
    let grid = |jitter| {
        positions(
            &site(&format!(
                "Arrange(100, method = \"grid\", jitter = {jitter}) -multiply-> Box"
            ))
            .rows(&[]),
        )
    };
    let moves = grid(0.0)
        .into_iter()
        .zip(grid(0.3))
        .map(|(from, to)| from.distance(to));
    assert!((0.28..0.3001).contains(&moves.fold(0.0, f64::max)));
}

#[test]
fn nothing_grows_over_a_hole() {
    let folder = site(&format!("{SLOPE} Arrange(300) -multiply-> Box"));
    let grid = std::fs::read_to_string(folder.path("slope.asc")).unwrap();
    folder.write("slope.asc", grid.replace(" 102.5", " -9999"));
    let rows = folder.rows(&[]);
    assert_eq!(rows.len(), 300);
    assert!(rows.iter().all(|row| (row.number("x") - 5.0).abs() >= 10.0));
    assert_eq!(folder.stats(&[])["terrain"]["min"], 77.5);
    folder.write("trees.csv", "x,y\n5,0\n30,0\n");
    let listed =
        format!("{SLOPE} Arrange(points = \"trees.csv\", crs = \"local\") -multiply-> Box");
    assert!(
        folder
            .run(&["stats", "-e", &listed])
            .1
            .contains("1 where the terrain has no data (row 2)")
    );
}

#[test]
fn no_copy_moves_with_a_constant_another_arrange_or_a_clearing() {
    let wood = |extra: &str| {
        format!("[ Arrange(method = \"dart\", spacing = 9{extra}) -multiply-> Box(size) ]")
    };
    let frames = |folder: Folder, flags: &[&str]| -> Vec<String> {
        let rows = folder
            .rows(flags)
            .into_iter()
            .filter(|row| row.text("type") == "Box");
        rows.map(|row| {
            format!(
                "{:?}",
                row.0
                    .iter()
                    .filter(|cell| cell.0.len() <= 2)
                    .collect::<Vec<_>>()
            )
        })
        .collect()
    };
    let before = frames(site(&format!("{SLOPE} {}", wood(""))), &[]);
    let meadow = "if (size > 1) ([ Arrange(50) -multiply-> Sphere ] Season(\"winter\"))";
    let busy = || site(&format!("{SLOPE} {meadow} {}", wood("")));
    assert_eq!(frames(busy(), &[]), frames(busy(), &["--set", "size=2"]));
    let cleared = frames(
        site(&format!("{SLOPE} {}", wood(", density = \"x > 0\""))),
        &[],
    );
    assert!(
        cleared.len() > 20
            && cleared.len() < before.len()
            && cleared.iter().all(|copy| before.contains(copy))
    );
    assert_ne!(
        frames(site(&format!("{SLOPE} {}", wood(", seed = 1"))), &[]),
        before
    );
}

#[test]
fn a_list_in_degrees_lines_up_with_a_terrain_in_metres() {
    let arrange = "Arrange(points = \"trees.csv\", scale = \"dbh_cm / 10\") -multiply-> Box";
    let list = "X,Y,dbh_cm\n9,45,20\n9.0002,45.0001,NA\n9.1,45,30\n,,40\n";
    let folder = site(&format!("{SLOPE} {arrange}"));
    folder.write("trees.csv", list);
    let placed = positions(&folder.rows(&[]));
    assert!(placed[0].length() < 0.01 && placed[1].abs_diff_eq(DVec2::new(15.763, 11.109), 0.01));
    let warnings = folder.run(&["stats", "scene.rgg"]).1;
    assert!(
        warnings.contains("1 outside the terrain (row 4); 1 without coordinates (row 5)")
            && warnings.contains("median, 30")
    );

    let folder = site(&format!("Terrain(\"slope.asc\") {arrange}"));
    folder.write("trees.csv", list);
    assert!(
        folder
            .fail(&["stats", "scene.rgg"])
            .contains("crs = \"EPSG:32632\"")
    );
}

#[test]
fn without_a_terrain_metres_stay_and_degrees_are_centred() {
    let folder = site("Arrange(points = \"trees.csv\") -multiply-> Box");
    folder.write("trees.csv", "x,y\n10,20\n10.5,20.25\n");
    assert_eq!(
        positions(&folder.rows(&[])),
        [DVec2::new(10.0, 20.0), DVec2::new(10.5, 20.25)]
    );
    folder.write(
        "trees.csv",
        "lat,lon\n60,10\n60,10.002\n47,-138\n60,10.001\n0,0\n",
    );
    assert!(positions(&folder.rows(&[]))[1].abs_diff_eq(DVec2::new(55.8, 0.0), 0.01));
}

#[test]
fn a_cover_raster_in_another_crs_lines_up() {
    let folder = site(&format!(
        "{SLOPE} Arrange(60, cover = \"cover.asc\", density = \"cover == 42\") -multiply-> Box"
    ));
    folder.write(
        "cover.asc",
        "ncols 2 nrows 2 xllcorner 8.99 yllcorner 44.99 cellsize 0.01 11 42 11 11",
    );
    let positions = positions(&folder.rows(&[]));
    assert_eq!(positions.len(), 60);
    assert!(positions.iter().all(|at| at.min_element() > -0.01));
    folder.write(
        "cover.asc",
        "ncols 2 nrows 2 xllcorner 18.99 yllcorner 44.99 cellsize 0.01 11 42 11 11",
    );
    assert!(
        folder
            .fail(&["stats", "scene.rgg"])
            .contains("does not overlap")
    );
}

#[test]
fn rows_follow_a_line_and_keep_out_of_an_excluded_polygon() {
    let folder = site(
        "Arrange(method = \"rows\", spacing = 10, area = \"road.json\", exclude = \"gate.json\") -multiply-> Box",
    );
    folder.write(
        "road.json",
        r#"{"type": "LineString", "coordinates": [[0, 5], [40, 5]]}"#,
    );
    folder.write(
        "gate.json",
        r#"{"type": "Polygon", "coordinates": [[[15, 0], [25, 0], [25, 9], [15, 9], [15, 0]]]}"#,
    );
    assert_eq!(
        positions(&folder.rows(&[])),
        [0.0, 10.0, 30.0, 40.0].map(|x| DVec2::new(x, 5.0))
    );
}

#[test]
fn the_methods_of_groimp_set_the_same_attributes() {
    let rows = |nodes: &str| site(&format!("{nodes} -multiply-> Box")).rows(&[]);
    let old = rows("Arrange.(setWidth(2, 3), setArrangeMethod(new AdditionalArrange(30)))");
    assert_eq!(old.len(), 30);
    assert_eq!(old, rows("Arrange(30, method = \"dart\", size = {2, 3})"));
}

#[test]
fn wrong_attributes_get_a_hint() {
    for (attributes, expected) in [
        ("2000000000", "--limit placements"),
        ("method = \"dart\", spacing = 1e-9", "--limit placements"),
        ("5, perHectare = 10", "keep one of them"),
        ("spacing = -1", "negative"),
        ("spacing = 0", "above 0"),
        ("size = {0, 1}", "width and the depth"),
        ("density = \"sqrt(x - 9)\"", "`density` is NaN"),
        ("density = \"rnd\"", "keeps 30%"),
        ("scale = \"1 / (i - 3)\"", "`scale` is inf"),
        ("dither = \"stuki\"", "stucki"),
        ("densityMap = \"slop.asc\"", "slope.asc"),
        ("points = \"slope.asc\"", "give it to a Terrain"),
    ] {
        let message =
            site(&format!("Arrange({attributes}) -multiply-> Box")).fail(&["stats", "scene.rgg"]);
        assert!(
            message.contains(expected) && message.contains("scene.rgg:2"),
            "{message}"
        );
    }
}

#[test]
fn clusters_keep_their_rate_under_a_mask() {
    let folder = Folder::with_scene(
        r#"Axiom ==> Arrange(perHectare = 5000, size = 100, density = "x > 20", method = "clusters", clusters = 300, spread = 1)
             -multiply-> Box;"#,
    );
    let count = folder.rows(&[]).len();
    assert!((1100..1900).contains(&count), "{count}");
}

#[test]
fn sites_are_the_positions_of_the_copies() {
    let drawn = Folder::with_scene("Axiom ==> Arrange(7) -multiply-> Box;").rows(&[]);
    let grown = Folder::with_scene(
        "Axiom ==> for (Site s : Arrange(7).sites()) ([Translate(s.x, s.y, s.z) Box]);",
    );
    let grown = grown.rows(&["--rows", "Box"]);
    assert_eq!(grown.len(), 7);
    for (drawn, grown) in drawn.iter().zip(&grown) {
        assert!(drawn.position().distance(grown.position()) < 1e-4);
    }
}
