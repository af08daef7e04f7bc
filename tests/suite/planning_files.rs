//! What a scene makes of planners' files: beds, registers, layers and imported models.

use image::{Rgba, RgbaImage};

use crate::arrange::{SLOPE, site};
use crate::common::Folder;

fn boxes(folder: &Folder) -> u64 {
    folder.stats(&[])["counts"]["Box"].as_u64().unwrap_or(0)
}

#[test]
fn each_bed_takes_its_spacing_and_size_from_its_attributes() {
    let folder = site(
        "Arrange(area = \"beds.csv\", method = \"grid\", spacing = \"gap\", scale = \"size\") -multiply-> Box",
    );
    folder.write(
        "beds.csv",
        "wkt;gap;size\nPOLYGON ((0 0, 40 0, 40 40, 0 40, 0 0));4;1\nPOLYGON ((60 0, 100 0, 100 40, 60 40, 60 0));8;2\n",
    );
    let rows = folder.rows(&[]);
    let count = |size: f64| rows.iter().filter(|row| row.number("sz") == size).count();
    assert_eq!((count(1.0), count(2.0)), (100, 25));
    assert!(
        rows.iter()
            .all(|row| (row.number("x") < 50.0) == (row.number("sz") == 1.0))
    );
}

#[test]
fn of_two_beds_that_overlap_the_later_owns_the_ground() {
    let rows = |attributes: &str| {
        let folder = site(&format!(
            "Arrange(area = \"beds.csv\", method = \"grid\", {attributes}) -multiply-> Box"
        ));
        folder.write(
            "beds.csv",
            "wkt;gap\nPOLYGON ((0 0, 80 0, 80 40, 0 40, 0 0));4\nPOLYGON ((40 0, 80 0, 80 40, 40 40, 40 0));8\n",
        );
        folder.rows(&[])
    };
    assert_eq!(rows("spacing = \"gap\"").len(), 100 + 25);
    let jittered = rows("spacing = 2, jitter = 5, density = \"gap == 4\"");
    assert!(jittered.len() == 400 && jittered.iter().all(|row| row.number("x") <= 40.0));
}

#[test]
fn a_vacant_site_a_stump_and_a_felled_tree_are_no_trees() {
    let trees = |rows: &str, attributes: &str| {
        let folder = Folder::with_scene(&format!(
            r#"module Listed ==> Species(here.text("species"), height = 3);
               Axiom ==> Arrange(points = "a.csv"{attributes}) -multiply-> Listed;"#
        ));
        folder.write("a.csv", format!("x,y,species,status\n{rows}"));
        let (_, warnings) = folder.run(&["stats", "scene.rgg"]);
        assert!(!warnings.contains("places nothing"), "{warnings}");
        folder.stats(&[])["counts"]["HazelBody"]
            .as_u64()
            .unwrap_or(0)
    };
    let rows = "0,0,Corylus,good\n5,0,Vacant site,\n9,0,Stump,\n14,0,Corylus,felled\n";
    assert_eq!(trees(rows, ""), 1);
    assert_eq!(trees(rows, ", anyStatus = true"), 2);
}

#[test]
fn a_density_that_keeps_a_corner_of_a_wide_area_samples_only_that() {
    let folder = site(
        "Arrange(method = \"grid\", spacing = 0.5, size = 50000, density = \"abs(x) < 15 && abs(y) < 15\") -multiply-> Box",
    );
    // The whole area would hold 10 billion, which the limit on placements refuses.
    assert_eq!(boxes(&folder), 3600);
}

#[test]
fn a_file_with_several_layers_lists_them_until_one_is_picked() {
    let point =
        |x: f64| format!("<Placemark><Point><coordinates>{x},45</coordinates></Point></Placemark>");
    let (old, new) = (point(9.0), point(9.0001) + &point(9.0002));
    let kml = format!(
        "<kml><Document><Folder><name>Old</name>{old}</Folder><Folder><name>New</name>{new}</Folder></Document></kml>"
    );
    let with = |attributes: &str| {
        let folder = site(&format!(
            "{SLOPE} Arrange(points = \"a.kml\"{attributes}) -multiply-> Box"
        ));
        folder.write("a.kml", &kml);
        folder
    };
    assert_eq!(boxes(&with(", layer = \"New\"")), 2);
    assert_eq!(boxes(&with(", layer = \"*\"")), 3);
    let message = with(", layer = \"Trees\"").fail(&["stats", "scene.rgg"]);
    assert!(
        message.contains("Old") && message.contains("New"),
        "{message}"
    );
}

/// A square metre of OBJ with the given material and texture coordinates, seen from above.
fn square(material: &str, uvs: &str) -> RgbaImage {
    let folder = site(
        "Model(\"a.obj\", up = \"z\") Camera(projection = \"plan\", at = {0.5, 0.5}, width = 1)",
    );
    let corners = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0";
    let obj = format!("mtllib a.mtl\nusemtl m\n{corners}\n{uvs}\nf 1/1 2/2 3/3 4/4\n");
    folder.write("a.obj", obj);
    folder.write("a.mtl", format!("newmtl m\nKd 1 1 1\n{material}\n"));
    let palette = RgbaImage::from_fn(8, 8, |x, _| match x < 4 {
        true => Rgba([255, 0, 0, 255]),
        false => Rgba([0, 0, 255, 255]),
    });
    palette.save(folder.path("a.png")).unwrap();
    let command = "render scene.rgg --size 16x16 --samples 64 --transparent -o out.png";
    folder.run(&Vec::from_iter(command.split(' ')));
    image::open(folder.path("out.png")).unwrap().into_rgba8()
}

#[test]
fn a_face_that_maps_to_one_point_of_a_palette_has_that_colour() {
    let picture = square("map_Kd a.png", &"vt 0.25 0.5\n".repeat(4));
    let [red, _, blue, _] = picture.get_pixel(8, 8).0;
    assert!(red > 150 && blue < red / 2, "{red} {blue}");
}

#[test]
fn the_alpha_of_a_partly_clear_surface_is_its_opacity() {
    for (material, opacity) in [("Tr 0.9", 0.1), ("d 0.6", 0.6)] {
        let picture = square(material, &"vt 0 0\n".repeat(4));
        let alphas = picture.pixels().map(|pixel| f64::from(pixel[3]) / 255.0);
        let mean = alphas.sum::<f64>() / 256.0;
        assert!((mean - opacity).abs() < 0.02, "{material}: {mean}");
    }
}

#[test]
fn dead_trees_are_reported() {
    let folder = site("Arrange(points = \"a.csv\") -multiply-> Box");
    folder.write(
        "a.csv",
        "x,y,condition\n0,0,Good\n5,0,Dead\n9,0,Dead branches\n",
    );
    let (_, warnings) = folder.run(&["stats", "scene.rgg"]);
    assert!(warnings.contains("are called dead (row 3)"), "{warnings}");
}

#[test]
fn a_list_within_a_cell_is_not_taken_for_the_header() {
    let folder = Folder::new();
    folder.write(
        "a.csv",
        "id,u,v,a,b,c,notes\n1,2,3,4,5,6,age;shape;rarity\n",
    );
    let message = folder.fail(&["inspect", "a.csv"]);
    assert!(message.contains("it starts with: id, u, v"), "{message}");
}

#[test]
fn a_bed_that_is_drawn_as_a_block_or_as_loose_lines_is_reported() {
    let warnings = |more: &str| {
        let folder = site("Arrange(area = \"a.dxf\") -multiply-> Box");
        let bed = "0 LWPOLYLINE 70 1 10 0 20 0 10 9 20 0 10 9 20 9";
        let text = format!(
            "0 SECTION 2 BLOCKS 0 BLOCK 2 Bed {bed} 0 ENDBLK 0 ENDSEC 0 SECTION 2 ENTITIES {bed} {more} 0 ENDSEC 0 EOF"
        );
        folder.write("a.dxf", Vec::from_iter(text.split_whitespace()).join("\n"));
        folder.run(&["stats", "scene.rgg"]).1
    };
    let bend = "0 LINE 10 20 20 0 11 30 21 0 0 LINE 10 30 20 0 11 30 21 9";
    assert_eq!(warnings(bend), "");
    assert!(warnings(&format!("{bend} 0 LINE 10 20 20 0 11 30 21 9")).contains("close a loop"));
    assert!(warnings("0 INSERT 2 Bed 10 20 20 0").contains("explode"));
}

#[test]
fn a_drawing_is_read_with_any_line_ends() {
    for end in ["\n", "\r\n", "\r"] {
        let folder = site("Arrange(points = \"a.dxf\") -multiply-> Box");
        let text = "0 SECTION 2 ENTITIES 0 POINT 10 1 20 2 0 ENDSEC 0 EOF";
        folder.write("a.dxf", text.replace(' ', end));
        assert_eq!(boxes(&folder), 1, "{end:?}");
    }
}
