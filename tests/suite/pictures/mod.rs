//! Each scene in `scenes/` must look like the reference picture beside it.
//!
//! To add a picture, write its scene and run [`RENEWAL`]. Run it too after a change that is meant
//! to alter pictures, and look at each one that it wrote.

mod inputs;
mod reference;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{env, fs};

use image::RgbImage;

use crate::common::Folder;
use reference::Reference;

const RENEWAL: &str = "BOSCAGE_RENEW_PICTURES=1 cargo test --release --test suite pictures";

fn is_renewing() -> bool {
    env::var_os("BOSCAGE_RENEW_PICTURES").is_some_and(|value| value == "1")
}

fn scenes() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/suite/pictures/scenes")
}

/// The names of the files in `scenes/` that have this extension.
fn names(extension: &str) -> BTreeSet<String> {
    let paths = fs::read_dir(scenes()).unwrap().map(|it| it.unwrap().path());
    paths
        .filter(|path| path.extension().is_some_and(|it| it == extension))
        .map(|path| path.file_stem().unwrap().to_str().unwrap().to_owned())
        .collect()
}

struct Scene {
    name: String,
    text: String,
}

impl Scene {
    fn read(name: &str) -> Scene {
        let text = fs::read_to_string(scenes().join(format!("{name}.rgg"))).unwrap();
        let name = name.to_owned();
        Scene { name, text }
    }

    /// The exposure is fixed, since a meter would hide a change of brightness.
    fn render(&self, noise_seed: u32) -> RgbImage {
        let (folder, name) = (inputs::folder(), &self.name);
        folder.write(&format!("{name}.rgg"), &self.text);
        let side = if name.starts_with("species-") { 80 } else { 64 };
        let command = format!(
            "render {name}.rgg -o picture.png --size {side}x{side} --samples 16 --white 300 \
             --noise-seed {noise_seed}"
        );
        let (_, notes) = folder.run(&Vec::from_iter(command.split(' ')));
        assert!(!notes.contains("warning"), "{notes}");
        image::open(folder.path("picture.png")).unwrap().into_rgb8()
    }

    /// `picture` must be this scene with noise seed 0.
    fn reference(&self, picture: RgbImage) -> Reference {
        let with_other_noise = Vec::from_iter((1..=8).map(|seed| self.render(seed)));
        Reference::new(picture, &with_other_noise)
    }
}

/// Saves a picture that failed and its difference from the reference, and says where they are.
fn save_evidence(name: &str, picture: &RgbImage, reference: Option<&Reference>) -> String {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("pictures");
    fs::create_dir_all(&folder).unwrap();
    let save = |kind: &str, picture: &RgbImage| {
        let path = folder.join(format!("{name}.{kind}.png"));
        picture.save(&path).unwrap();
        format!("\n  {kind}: {}", path.display())
    };
    let difference = reference.and_then(|reference| reference.difference(picture));
    save("new", picture) + &difference.map_or_else(String::new, |it| save("difference", &it))
}

#[test]
fn every_scene_looks_like_its_reference() {
    let mut faults = Vec::new();
    for name in names("rgg") {
        let (scene, path) = (Scene::read(&name), scenes().join(format!("{name}.png")));
        let (picture, reference) = (scene.render(0), Reference::read(&path));
        let verdict = match &reference {
            Some(reference) => reference.check(&picture),
            None => Err("it is missing, or was not written by this test".to_owned()),
        };
        let Err(fault) = verdict else { continue };
        if is_renewing() {
            scene.reference(picture).write(&path);
        } else {
            let evidence = save_evidence(&name, &picture, reference.as_ref());
            faults.push(format!("{}: {fault}{evidence}", path.display()));
        }
    }
    assert!(
        faults.is_empty(),
        "{}\nIf the new pictures are right, run `{RENEWAL}`",
        faults.join("\n")
    );
}

#[test]
fn every_reference_has_a_scene() {
    let strays = &names("png") - &names("rgg");
    assert!(strays.is_empty(), "delete the pictures {strays:?}");
}

/// The terms that `boscage doc` lists under a heading.
fn terms<'a>(page: &'a str, heading: &str) -> Vec<&'a str> {
    let lines = page.lines().skip_while(|line| *line != heading).skip(1);
    let lines = lines.take_while(|line| !line.is_empty());
    let first_words = lines.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    first_words.filter(|word| !word.is_empty()).collect()
}

#[track_caller]
fn assert_pictured(name: &str, subject: &str) {
    assert!(
        names("rgg").contains(name) && Scene::read(name).text.contains(subject),
        "write a scene {name}.rgg in {} that shows {subject}, and run `{RENEWAL}`",
        scenes().display()
    );
}

#[test]
fn every_species_has_a_picture() {
    // `Species` and `Register` pick one of the others, and the rest are parts of `GreenLab`.
    const NO_PLANTS: [&str; 4] = ["Species", "Register", "Metamer", "Bud"];
    let (page, _) = Folder::new().run(&["doc"]);
    let mut plants = terms(&page, "Species and models");
    plants.retain(|name| name.starts_with(char::is_uppercase) && !NO_PLANTS.contains(name));
    assert!(plants.len() >= 16, "{plants:?}");
    for plant in plants {
        assert_pictured(&format!("species-{}", plant.to_lowercase()), plant);
    }
}

#[test]
fn every_computed_texture_has_a_picture() {
    let unknown = r#"Material(texture = "nothing:like any name")"#;
    let error = Folder::new().fail(&["stats", "-e", unknown]);
    let (_, list) = error.split_once("or one of ").unwrap();
    let textures = Vec::from_iter(list.split(',').map(str::trim));
    assert!(textures.len() >= 19, "{textures:?}");
    for texture in textures {
        assert_pictured(&texture.replace(':', "-"), texture);
    }
}

#[test]
fn every_attribute_of_a_material_that_can_be_seen_is_in_a_picture() {
    let (page, _) = Folder::new().run(&["doc", "Material"]);
    let mut attributes = terms(&page, "Attributes");
    attributes.retain(|&name| name != "label");
    assert!(attributes.len() >= 13, "{attributes:?}");
    let mut names = names("rgg");
    names.retain(|name| name.starts_with("material-"));
    let texts = String::from_iter(names.iter().map(|name| Scene::read(name).text));
    for attribute in attributes {
        let is_set = texts.contains(&format!("{attribute} = "));
        assert!(is_set, "no scene called material-… sets `{attribute}`");
    }
}

#[test]
fn other_noise_passes_and_a_small_change_fails() {
    for (name, old, new) in [
        ("material-color", "{0.5, 0.2, 0.1}", "{0.5, 0.22, 0.1}"),
        ("material-glossy", "roughness = 0.3", "roughness = 0.35"),
        ("leaf-pinnate", "leaf:pinnate", "leaf:palmate"),
        ("sky-noon", "elevation = 62", "elevation = 57"),
        ("species-fern", "Fern", "Fern(height = 0.84)"),
    ] {
        let mut scene = Scene::read(name);
        // During a renewal, another test may be writing the file.
        let reference = if is_renewing() {
            scene.reference(scene.render(0))
        } else {
            Reference::read(&scenes().join(format!("{name}.png"))).expect(RENEWAL)
        };
        assert_eq!(reference.check(&scene.render(100)), Ok(()), "{name}");
        scene.text = scene.text.replace(old, new);
        assert!(reference.check(&scene.render(0)).is_err(), "{name}: {new}");
    }
}
