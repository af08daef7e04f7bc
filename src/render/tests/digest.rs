//! A digest follows all that changes a picture, and nothing else.

use std::collections::BTreeSet;
use std::sync::Arc;

use glam::{DAffine3, DVec2, DVec3, Vec2, Vec3};
use image::{Rgb32FImage, RgbaImage};

use crate::render::shard::digest;
use crate::scene::*;

/// A scene with one of most things. Its numbers are exact, so they are the same on every system.
fn scene() -> Scene {
    let mut builder = SceneBuilder::default();
    let mut mesh = Mesh::default();
    mesh.add_fan(Vec3::Z, Vec3::AXES.map(|corner| (corner, Vec2::ONE)));
    let mesh = builder.shape(Shape::Mesh(mesh));
    builder.shape(Shape::Ground(HeightField {
        columns: 2,
        rows: 3,
        cell: DVec2::ONE,
        heights: Arc::new(vec![0.0; 6]),
    }));
    builder.texture(Texture {
        name: "bark".into(),
        image: RgbaImage::new(4, 1),
    });
    builder.lighting().sun = Some(Sun::default());
    builder.lighting().sky = Some(Sky::Image(Arc::new(Rgb32FImage::new(4, 1))));
    let mut scene = builder.finish(Prototype {
        instances: vec![Instance::new(
            Target::Shape(mesh),
            DAffine3::IDENTITY,
            PaintId::INHERIT,
        )],
        ..Prototype::default()
    });
    scene.materials[0].color = Vec3::splat(0.25);
    scene
}

fn camera() -> Camera {
    Camera::new("front", DVec3::X, DVec3::ZERO)
}

fn mesh(scene: &mut Scene) -> &mut Mesh {
    match &mut scene.shapes[0] {
        Shape::Mesh(mesh) => mesh,
        Shape::Ground(_) => unreachable!(),
    }
}

fn ground(scene: &mut Scene) -> &mut HeightField {
    match &mut scene.shapes[1] {
        Shape::Ground(ground) => ground,
        Shape::Mesh(_) => unreachable!(),
    }
}

/// Asserts that `original` and each change of it all have different digests.
fn assert_all_differ<T: digest::Digestible>(original: fn() -> T, changes: &[fn(&mut T)]) {
    let mut seen = BTreeSet::from([digest::of(&original())]);
    for (index, change) in changes.iter().enumerate() {
        let mut changed = original();
        change(&mut changed);
        assert!(
            seen.insert(digest::of(&changed)),
            "change {index} is missed"
        );
    }
}

/// If this fails, either undo the change or raise the digests' `SCHEME`.
#[test]
fn digests_stay_the_same_from_version_to_version() {
    assert_eq!(
        [digest::of(&scene()), digest::of(&camera())],
        ["2:cd2eaaf5bd5ca8c2", "2:aeb993c0af95646c"]
    );
}

#[test]
fn names_do_not_enter_a_digest() {
    let (mut renamed, mut other_camera) = (scene(), camera());
    renamed.prototypes[0].name = "Oak".into();
    renamed.materials[0].name = "Bark".into();
    renamed.textures[0].name = "other".into();
    mesh(&mut renamed).name = "Blade";
    other_camera.name = "back".into();
    assert_eq!(digest::of(&renamed), digest::of(&scene()));
    assert_eq!(digest::of(&other_camera), digest::of(&camera()));
}

#[test]
fn each_change_of_geometry_gives_another_digest() {
    assert_all_differ(
        scene,
        &[
            |it| it.prototypes[0].role = Role::Stand,
            |it| it.prototypes[0].instances.clear(),
            |it| it.prototypes[0].instances[0].paint = PaintId(1),
            |it| mesh(it).kind = MeshKind::Sphere,
            |it| mesh(it).kind = MeshKind::InfinitePlane,
            |it| mesh(it).positions[0].x = 2.0,
            |it| mesh(it).normals[0] = Vec3::X,
            |it| mesh(it).uvs[0].x = 2.0,
            |it| mesh(it).triangles[0].reverse(),
            |it| (ground(it).columns, ground(it).rows) = (3, 2),
            |it| ground(it).cell.y = 2.0,
            |it| ground(it).heights = Arc::new(vec![1.0; 6]),
        ],
    );
}

#[test]
fn each_change_of_a_surface_gives_another_digest() {
    assert_all_differ(
        scene,
        &[
            |it| it.textures[0].image = RgbaImage::new(2, 2),
            |it| it.textures[0].image[(3, 0)].0[3] = 1,
            |it| it.paints[0] = Paint::color(Srgb([1, 2, 3])),
            |it| it.paints[0] = Paint::shader(MaterialId::DEFAULT),
            |it| it.paints[0] = Paint::material(MaterialId::DEFAULT),
            |it| it.materials[0].color = Vec3::ONE,
            |it| it.materials[0].translucency = Vec3::ONE,
            |it| it.materials[0].transparency = Vec3::ONE,
            |it| it.materials[0].emission = Vec3::ONE,
            |it| it.materials[0].tiling.x = 2.0,
            |it| it.materials[0].variation = 1.0,
            |it| it.materials[0].roughness = 1.0,
            |it| it.materials[0].specular = 1.0,
            |it| it.materials[0].bump_height = 1.0,
            |it| it.materials[0].texture = Some(TextureId(0)),
            |it| it.materials[0].bump = Some(TextureId(0)),
            |it| it.materials[0].back = Some(MaterialId::DEFAULT),
            |it| it.materials[0].finish = Finish::Water,
            |it| it.materials[0].finish = Finish::Glass,
            |it| it.materials[0].finish = Finish::Ground(Arc::default()),
            |it| it.materials[0].finish = Finish::Ground(Landcover::all(Cover::Rock, 1).into()),
            |it| it.materials[0].finish = Finish::Ground(Landcover::all(Cover::Sand, 1).into()),
            |it| it.materials[0].finish = Finish::Ground(Landcover::all(Cover::Sand, 2).into()),
        ],
    );
}

#[test]
fn each_change_of_the_light_or_the_camera_gives_another_digest() {
    fn lamp(position: DVec3, power: Vec3) -> Vec<Lamp> {
        vec![Lamp::Point { position, power }]
    }
    assert_all_differ(
        scene,
        &[
            |it| it.lighting.sky = Some(Sky::Image(Arc::new(Rgb32FImage::new(2, 2)))),
            |it| it.lighting.sky = Some(Sky::Daylight),
            |it| it.lighting.sky = Some(Sky::Uniform(Vec3::ZERO)),
            |it| it.lighting.sky = None,
            |it| it.lighting.sun = None,
            |it| it.cameras.push(camera()),
            |it| it.lighting.sun.as_mut().unwrap().azimuth = 1.0,
            |it| it.lighting.sun.as_mut().unwrap().elevation = 1.0,
            |it| it.lighting.sun.as_mut().unwrap().irradiance = Some(0.0),
            |it| it.lighting.haze = Some(0.0),
            |it| it.lighting.clouds = 1.0,
            |it| it.lighting.lamps = lamp(DVec3::X, Vec3::X),
            |it| it.lighting.lamps = lamp(DVec3::Y, Vec3::X),
            |it| it.lighting.lamps = lamp(DVec3::X, Vec3::Y),
        ],
    );
    assert_all_differ(
        camera,
        &[
            |it| it.at.z = 1.0,
            |it| it.look_at.z = 1.0,
            |it| it.lens = 1.0,
            |it| it.f_stop = Some(1.0),
            |it| it.focus = Some(1.0),
            |it| it.exposure = 1.0,
            |it| it.projection = Projection::Panorama,
            |it| it.projection = Projection::Plan { width: None },
            |it| it.projection = Projection::Plan { width: Some(1.0) },
        ],
    );
}
