//! `boscage render` and `boscage merge`.

use std::fs;

use image::{Rgba, RgbaImage};

use crate::common::Folder;

/// A red ball to the west of a green one, under a sky that takes no time to compute.
const BALLS: &str = r##"
const float radius = 1;
Axiom ==>
  Sky(color = {1, 1, 1})
  Camera("south", at = {0, -8, 0}, lookAt = {0, 0, 0})
  Camera("map", at = {0, 0, 9}, projection = "plan", width = 8)
  Camera("round", at = {0, 0, 0}, lookAt = {0, 1, 0}, projection = "panorama")
  Camera("blurred", at = {0, -8, 0}, lookAt = {0, 0, 0}, fStop = 0.05, focus = 3)
  [ Material(color = {0.5, 0, 0}, specular = 0) Translate(-1.5, 0, 0) Sphere(radius) ]
  [ Material(color = "#00ff00") Translate(1.5, 0, 0) Sphere(radius) ];
"##;

fn command<'a>(output: &'a str, flags: &[&'a str]) -> Vec<&'a str> {
    let samples: &[&str] = if flags.contains(&"--samples") {
        &[]
    } else {
        &["--samples", "4"]
    };
    [
        &["render", "scene.rgg", "--size", "40x20", "-o", output],
        samples,
        flags,
    ]
    .concat()
}

fn picture(folder: &Folder, flags: &[&str]) -> RgbaImage {
    folder.run(&command("picture.png", flags));
    image::open(folder.path("picture.png"))
        .unwrap()
        .into_rgba8()
}

/// The channel that stands out, if any does.
fn hue(&Rgba([r, g, b, _]): &Rgba<u8>) -> Option<char> {
    let named = [('r', r, g.max(b)), ('g', g, r.max(b)), ('b', b, r.max(g))];
    named
        .iter()
        .find(|(_, level, others)| level.saturating_sub(*others) > 25)
        .map(|found| found.0)
}

/// The linear RGB pixels of an EXR file, row by row.
pub fn linear(folder: &Folder, name: &str) -> Vec<[f32; 3]> {
    let image = exr::prelude::read_first_rgba_layer_from_file(
        folder.path(name),
        |size, _| vec![vec![[0.0; 3]; size.0]; size.1],
        |rows, at, (r, g, b, _): (f32, f32, f32, f32)| rows[at.1][at.0] = [r, g, b],
    );
    image.unwrap().layer_data.channel_data.pixels.concat()
}

#[test]
fn every_projection_has_west_on_the_left() {
    let folder = Folder::with_scene(BALLS);
    for camera in ["south", "map", "round"] {
        let picture = picture(&folder, &["--camera", camera]);
        let hues = [10, 20, 30].map(|x| hue(picture.get_pixel(x, 10)));
        assert_eq!(hues, [Some('r'), None, Some('g')], "{camera}");
    }
    let from_north = picture(&folder, &["--at", "0,8,0", "--look-at", "-0,0,0"]);
    assert_eq!(hue(from_north.get_pixel(10, 10)), Some('g'));
}

#[test]
fn an_exr_holds_radiance_whatever_the_exposure() {
    let folder = Folder::with_scene(BALLS);
    folder.run(&command("linear.exr", &["--exposure", "3"]));
    let pixels = linear(&folder, "linear.exr");
    assert!(pixels[0].iter().all(|sky| (sky - 1.0).abs() < 1e-5));
    let [red, green, _] = pixels[10 * 40 + 7];
    // The denoiser reaches the green ball, with a weight that is tiny but not 0.
    assert!((red - 0.5).abs() < 0.01 && green < 1e-6, "{red} {green}");
}

#[test]
fn exposure_is_metered_unless_it_is_given() {
    let sky_level = |sky: &str, flags: &[&str]| {
        let folder = Folder::with_scene(&BALLS.replace("{1, 1, 1}", sky));
        picture(&folder, flags).get_pixel(0, 0).0[1]
    };
    let metered = sky_level("1", &[]);
    assert!(sky_level("4000", &[]).abs_diff(metered) <= 1);
    assert!(sky_level("1", &["--exposure", "-2"]) < metered - 50);
    assert!(sky_level("0.18", &["--white", "1"]).abs_diff(124) <= 2);
}

#[test]
fn transparency_leaves_the_sky_out_and_an_aperture_blurs_the_edges() {
    let folder = Folder::with_scene(BALLS);
    let fringe = |camera| {
        let picture = picture(&folder, &["--transparent", "--camera", camera]);
        assert_eq!(
            [(0, 0), (10, 10)].map(|(x, y)| picture.get_pixel(x, y).0[3]),
            [0, 255]
        );
        picture
            .pixels()
            .filter(|pixel| (1..255).contains(&pixel.0[3]))
            .count()
    };
    assert!(fringe("blurred") > 2 * fringe("south"));
}

#[test]
fn a_bare_scene_is_framed_lit_and_given_a_floor() {
    let folder = Folder::with_scene("Axiom ==> Material(color = \"#c02020\") Sphere(300);");
    let picture = picture(&folder, &[]);
    assert_eq!(hue(picture.get_pixel(20, 10)), Some('r'));
    let floor = picture.get_pixel(2, 18);
    assert!(
        hue(floor).is_none() && (100..200).contains(&floor.0[1]),
        "{floor:?}"
    );
}

#[test]
fn an_image_covers_a_surface_and_another_the_sky() {
    let folder = Folder::with_scene(
        r#"Axiom ==> Sky(image = "sky.png", rotation = 180) Camera("", at = {0, -5, 1}, lookAt = {0, 0, 1})
           Material(texture = "leaf.png") Parallelogram(2, 2);"#,
    );
    let south_blue = |x, _| {
        Rgba(if (4..12).contains(&x) {
            [255; 4]
        } else {
            [0, 0, 255, 255]
        })
    };
    RgbaImage::from_fn(16, 8, south_blue)
        .save(folder.path("sky.png"))
        .unwrap();
    let lower_half_red = |_, y| Rgba([255, 0, 0, if y < 4 { 0 } else { 255 }]);
    RgbaImage::from_fn(8, 8, lower_half_red)
        .save(folder.path("leaf.png"))
        .unwrap();
    let picture = picture(&folder, &[]);
    assert_eq!(
        [4, 15].map(|y| hue(picture.get_pixel(20, y))),
        [Some('b'), Some('r')]
    );
}

#[test]
fn wrong_materials_and_skies_are_refused_with_a_hint() {
    for (nodes, wanted) in [
        ("Material(color = \"green\")", "write \"#4a7a2a\""),
        ("Material(color = {200, 90, 30})", "from 0 to 255 write"),
        (
            "Material(texture = \"bark:furowed\")",
            "did you mean \"bark:furrowed\"",
        ),
        ("Material(texture = \"oak.png\")", "no such file"),
        ("Material(roughness = 2)", "from 0 to 1"),
        ("Sky(haze = -1)", "from 0 to 100"),
        ("Sky(image = \"scene.rgg\")", "cannot read the image"),
    ] {
        let error =
            Folder::with_scene(&format!("Axiom ==> {nodes} Box;")).fail(&command("x.png", &[]));
        assert!(
            error.contains(wanted) && error.contains("scene.rgg:1"),
            "{error}"
        );
    }
}

#[test]
fn wrong_flags_are_refused_before_any_work() {
    let folder = Folder::with_scene(BALLS);
    for (output, flags) in [
        ("x.bmp", &[][..]),
        ("x.jpg", &["--transparent"]),
        ("x.png", &["--shard", "1/2"]),
        ("x.exr", &["--shard", "0/2"]),
        ("x.png", &["--samples", "0"]),
    ] {
        folder.command(&command(output, flags)).assert().code(2);
    }
    assert!(
        folder
            .fail(&command("absent/x.png", &["--samples", "1000000"]))
            .contains("folder does not exist")
    );
    assert!(
        folder
            .fail(&["render", "scene.rgg", "--size", "60000x60000"])
            .contains("--limit pixels=")
    );
}

#[test]
fn a_time_limit_ends_a_long_render() {
    // All the samples would be 260,000 million paths, which is hours of work.
    let folder = Folder::with_scene(BALLS);
    let command = "render scene.rgg --size 640x400 --samples 1000000 --time 0.2 -o timed.jpg";
    let (_, note) = folder.run(&Vec::from_iter(command.split(' ')));
    let report = note.split_once("wrote timed.jpg: ").unwrap().1;
    let samples: u32 = report.split(' ').next().unwrap().parse().unwrap();
    assert!((1..1_000_000).contains(&samples), "{note}");
    let picture = image::open(folder.path("timed.jpg")).unwrap().into_rgba8();
    let hues = [150, 320, 490].map(|x| hue(picture.get_pixel(x, 200)));
    assert_eq!(hues, [Some('r'), None, Some('g')]);
}

#[test]
fn a_timeout_keeps_the_picture_so_far() {
    let folder = Folder::with_scene(BALLS);
    let command = "render scene.rgg --size 64x40 --samples 1000000 --timeout 3 -o timed.png";
    let message = folder.fail(&Vec::from_iter(command.split(' ')));
    assert!(message.contains("wrote timed.png"), "{message}");
    let picture = image::open(folder.path("timed.png")).unwrap().into_rgba8();
    assert_eq!(hue(picture.get_pixel(15, 20)), Some('r'));
}

#[test]
fn merged_shards_are_the_picture_of_one_run() {
    let folder = Folder::with_scene(BALLS);
    // The picture has six tiles, so one of seven shards has none.
    for count in [2, 7] {
        let parts: Vec<String> = (1..=count)
            .rev()
            .map(|index| format!("{index}.exr"))
            .collect();
        for part in &parts {
            let shard = format!("{}/{count}", &part[..1]);
            folder.run(&command(part, &["--shard", &shard, "--threads", "1"]));
        }
        let parts: Vec<&str> = parts.iter().map(String::as_str).collect();
        for (merged, whole) in [("merged.png", "whole.png"), ("merged.exr", "whole.exr")] {
            folder.run(&[&["merge", "-o", merged], &parts[..]].concat());
            folder.run(&command(whole, &["--threads", "3"]));
            assert!(
                fs::read(folder.path(merged)).unwrap() == fs::read(folder.path(whole)).unwrap()
            );
        }
    }
}

#[test]
fn a_missing_repeated_foreign_or_damaged_part_is_named() {
    let folder = Folder::with_scene(BALLS);
    folder.run(&command("one.exr", &["--shard", "1/2"]));
    folder.run(&command(
        "bigger.exr",
        &["--shard", "2/2", "--set", "radius=1.1"],
    ));
    folder.run(&command(
        "moved.exr",
        &["--shard", "2/2", "--camera", "map"],
    ));
    folder.run(&command("finer.exr", &["--shard", "2/2", "--samples", "5"]));
    folder.run(&command("whole.exr", &[]));
    let mut bytes = fs::read(folder.path("one.exr")).unwrap();
    folder.write("again.exr", &bytes);
    folder.write("cut.exr", &bytes[..bytes.len() - 100]);
    let format = bytes
        .windows(10)
        .position(|text| text == b"\"format\":1")
        .unwrap();
    bytes[format + 9] = b'9';
    folder.write("future.exr", &bytes);
    assert!(
        folder
            .fail(&["merge", "one.exr", "-o", "x.png"])
            .contains("part 2/2 is missing")
    );
    for (part, wanted) in [
        ("again.exr", "repeats part 1/2"),
        ("bigger.exr", "the scene differs"),
        ("moved.exr", "the camera differs"),
        ("finer.exr", "samples is 5 in one and 4"),
        ("whole.exr", "is not a part"),
        ("scene.rgg", "is not a part"),
        ("cut.exr", "cut short or damaged"),
        ("future.exr", "of format 9"),
        ("absent.exr", "no such file"),
    ] {
        let error = folder.fail(&["merge", "one.exr", part, "-o", "x.png"]);
        assert!(error.contains(wanted) && error.contains(part), "{error}");
    }
    assert!(!folder.path("x.png").exists());
}

#[test]
fn the_denoiser_does_not_spread_the_suns_disc() {
    let folder = Folder::with_scene(
        "Axiom ==> Sun(azimuth = 0, elevation = 40) Camera(\"up\", at = {0, 0, 5}, azimuth = 0, elevation = 40, lens = 200) Box;",
    );
    let blinding = |flags: &[&str]| {
        folder.run(&command("sun.exr", flags));
        linear(&folder, "sun.exr")
            .iter()
            .filter(|pixel| pixel[0] > 1e5)
            .count()
    };
    let disc = blinding(&["--no-denoise"]);
    assert!(disc > 0);
    assert_eq!(blinding(&[]), disc);
}

#[test]
fn a_released_part_and_a_new_one_are_refused_as_from_different_versions() {
    let folder = Folder::with_scene(include_str!("parts/scene.rgg"));
    folder.write("1.exr", include_bytes!("parts/format-1-part-1.exr"));
    let flags = "--size 18x18 --samples 4 --no-denoise --white 1 --shard 2/2";
    let render = format!("render scene.rgg -o 2.exr {flags}");
    folder.run(&render.split(' ').collect::<Vec<_>>());
    let error = folder.fail(&["merge", "1.exr", "2.exr", "-o", "whole.exr"]);
    assert!(error.contains("different versions of boscage"), "{error}");
}

#[test]
fn parts_of_format_1_are_merged_by_every_later_version() {
    let folder = Folder::new();
    folder.write("1.exr", include_bytes!("parts/format-1-part-1.exr"));
    folder.write("2.exr", include_bytes!("parts/format-1-part-2.exr"));
    let (_, note) = folder.run(&["merge", "2.exr", "1.exr", "-o", "whole.exr"]);
    assert!(note.contains("4 samples"), "{note}");
    let pixels = linear(&folder, "whole.exr");
    assert_eq!(pixels.len(), 18 * 18);
    // A pixel in each tile, and one that is three quarters covered.
    for (x, y, radiance) in [
        (0, 0, [0.25, 0.5, 1.0]),
        (17, 0, [2.0, 0.0, 0.0]),
        (0, 17, [0.0, 3.0, 0.0]),
        (17, 17, [0.0, 0.0, 4.0]),
        (16, 0, [1.5625, 0.125, 0.25]),
    ] {
        assert_eq!(pixels[y * 18 + x], radiance, "at {x}, {y}");
    }
}
