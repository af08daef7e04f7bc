//! Tests of physical facts, such as the white furnace test, on renders of scenes whose answer is
//! known.

use std::f32::consts::PI;

use glam::{DAffine3, DVec3, Vec2, Vec3};

use crate::base::job::Job;
use crate::render::{RenderSettings, render};
use crate::scene::{
    Camera, Instance, Lamp, Material, Mesh, MeshKind, Paint, Prototype, Scene, SceneBuilder, Shape,
    Sky, Sun, Target,
};

#[derive(Default)]
struct TestScene {
    builder: SceneBuilder,
    root: Prototype,
}

impl TestScene {
    fn add(&mut self, mesh: Mesh, material: Material, transform: DAffine3) {
        let shape = self.builder.shape(Shape::Mesh(mesh));
        let material = self.builder.material(material);
        let paint = self.builder.paint(Paint::material(material));
        self.root
            .instances
            .push(Instance::new(Target::Shape(shape), transform, paint));
    }

    fn sky(mut self, radiance: f32) -> TestScene {
        self.builder.lighting().sky = Some(Sky::Uniform(Vec3::splat(radiance)));
        self
    }

    fn sun(mut self, elevation: f64) -> TestScene {
        self.builder.lighting().sun = Some(Sun {
            elevation,
            irradiance: Some(10.0),
            ..Sun::default()
        });
        self
    }

    fn seen_from(mut self, at: DVec3, look_at: DVec3, lens: f64) -> Scene {
        self.builder.cameras().push(Camera {
            lens,
            ..Camera::new("", at, look_at)
        });
        self.builder.finish(self.root)
    }
}

/// A horizontal square, 2 m across.
fn square() -> Mesh {
    let corners = [(-1.0, -1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, 1.0)].map(Vec2::from);
    Mesh {
        positions: corners.map(|corner| corner.extend(0.0)).into(),
        normals: vec![Vec3::Z; 4],
        uvs: corners.into(),
        triangles: vec![[0, 1, 2], [0, 2, 3]],
        ..Mesh::default()
    }
}

/// A closed mesh with a sphere's shading normals, which are far from its geometric normals.
fn octahedron() -> Mesh {
    let positions = vec![Vec3::X, Vec3::Y, -Vec3::X, -Vec3::Y, Vec3::Z, -Vec3::Z];
    let triangles = (0..4).flat_map(|side| [[side, (side + 1) % 4, 4], [(side + 1) % 4, side, 5]]);
    Mesh {
        normals: positions.clone(),
        uvs: vec![Vec2::ZERO; 6],
        positions,
        triangles: triangles.collect(),
        kind: MeshKind::General,
        ..Mesh::default()
    }
}

fn grey(albedo: f32) -> Material {
    Material {
        color: Vec3::splat(albedo),
        ..Material::default()
    }
}

fn settings(samples: u32) -> RenderSettings {
    RenderSettings {
        width: 8,
        height: 8,
        samples: Some(samples),
        bounces: 100,
        denoise: false,
        ..RenderSettings::default()
    }
}

fn render_green_channel(scene: &Scene, settings: &RenderSettings) -> Vec<f32> {
    let picture = render(scene, settings, &Job::default()).unwrap();
    picture
        .final_image()
        .unwrap()
        .radiance()
        .iter()
        .map(|radiance| radiance.y)
        .collect()
}

fn mean(values: &[f32]) -> f32 {
    values.iter().sum::<f32>() / values.len() as f32
}

#[track_caller]
fn assert_near(found: f32, wanted: f32) {
    assert!(
        (found - wanted).abs() <= 0.01 * wanted,
        "{found} is not {wanted}"
    );
}

fn from_above(setup: TestScene) -> Scene {
    setup.seen_from(DVec3::Z * 0.5, DVec3::ZERO, 2000.0)
}

#[test]
fn white_things_vanish_in_a_white_furnace() {
    let leaf = Material {
        translucency: Vec3::splat(0.4),
        ..grey(1.0)
    };
    let glossy = Material {
        specular: 0.5,
        roughness: 0.3,
        transparency: Vec3::splat(0.3),
        ..leaf.clone()
    };
    for material in [grey(1.0), leaf, glossy] {
        let mut setup = TestScene::default().sky(1.0);
        setup.add(octahedron(), material.clone(), DAffine3::IDENTITY);
        setup.add(
            square(),
            material,
            DAffine3::from_translation(DVec3::Z * -0.7),
        );
        let scene = setup.seen_from(DVec3::new(3.0, 1.0, 1.0), DVec3::Z * -0.3, 100.0);
        assert_near(mean(&render_green_channel(&scene, &settings(32))), 1.0);
    }
}

#[test]
fn sunlit_ground_follows_lamberts_law() {
    for elevation in [90.0, 30.0, 5.0_f64] {
        let mut setup = TestScene::default().sky(0.0).sun(elevation);
        setup.add(square(), grey(0.5), DAffine3::IDENTITY);
        let wanted = 0.5 * 10.0 * elevation.to_radians().sin() as f32 / PI;
        assert_near(
            mean(&render_green_channel(&from_above(setup), &settings(4))),
            wanted,
        );
    }
}

#[test]
fn a_leaf_transmits_sunlight_that_a_transparent_sheet_attenuates() {
    let mut setup = TestScene::default().sky(0.0).sun(90.0);
    setup.add(
        square(),
        Material {
            translucency: Vec3::splat(0.4),
            ..grey(0.5)
        },
        DAffine3::IDENTITY,
    );
    let transparent_sheet = Material {
        transparency: Vec3::splat(0.25),
        ..grey(0.0)
    };
    setup.add(
        square(),
        transparent_sheet,
        DAffine3::from_translation(DVec3::Z),
    );
    let scene = setup.seen_from(DVec3::NEG_Z, DVec3::ZERO, 200.0);
    assert_near(
        mean(&render_green_channel(&scene, &settings(4))),
        0.25 * 0.5 * 0.4 * 10.0 / PI,
    );
}

#[test]
fn a_glowing_room_sums_its_bounces() {
    let mut setup = TestScene::default().sky(0.0);
    setup.add(
        octahedron(),
        Material {
            emission: Vec3::ONE,
            ..grey(0.5)
        },
        DAffine3::IDENTITY,
    );
    let scene = from_above(setup);
    assert_near(mean(&render_green_channel(&scene, &settings(64))), 2.0);
    assert_near(
        mean(&render_green_channel(
            &scene,
            &RenderSettings {
                bounces: 1,
                ..settings(4)
            },
        )),
        1.75,
    );
}

#[test]
fn lamps_light_the_ground_as_theory_says() {
    let (position, power) = (DVec3::Z * 2.0, Vec3::splat(100.0));
    let edges = [DVec3::Y * 2.0, DVec3::X * 2.0];
    // The form factor from a point to a square centred above it, whose side is twice its distance
    // from the point.
    let form_factor = 4.0 / PI * 0.5_f32.sqrt() * 0.5_f32.sqrt().atan();
    let cases = [
        (Lamp::Point { position, power }, 100.0 / (16.0 * PI)),
        (
            Lamp::Directional {
                direction: DVec3::new(0.6, 0.0, -0.8),
                irradiance: power,
            },
            80.0,
        ),
        (
            Lamp::Area {
                corner: DVec3::new(-1.0, -1.0, 1.0),
                edges,
                power,
                exponent: 0.0,
            },
            25.0 * form_factor,
        ),
    ];
    let all = (
        cases
            .iter()
            .flat_map(|case| [case.0.clone(), case.0.clone()])
            .collect(),
        cases.iter().map(|case| 2.0 * case.1).sum(),
    );
    for (lamps, irradiance) in cases
        .map(|(lamp, irradiance)| (vec![lamp], irradiance))
        .into_iter()
        .chain([all])
    {
        let mut setup = TestScene::default();
        setup.builder.lighting().lamps = lamps;
        setup.add(square(), grey(0.5), DAffine3::IDENTITY);
        assert_near(
            mean(&render_green_channel(&from_above(setup), &settings(32))),
            0.5 * irradiance / PI,
        );
    }
}

#[test]
fn an_environment_map_lights_like_the_sky_that_it_shows() {
    let mut setup = TestScene::default();
    let eastern_half = image::Rgb32FImage::from_fn(64, 32, |x, _| {
        image::Rgb([if x < 32 { 0.0 } else { 4.0 }; 3])
    });
    setup.builder.lighting().sky = Some(Sky::Image(eastern_half.into()));
    setup.add(square(), grey(0.5), DAffine3::IDENTITY);
    assert_near(
        mean(&render_green_channel(&from_above(setup), &settings(64))),
        1.0,
    );
}

#[test]
fn no_light_leaks_into_a_closed_mesh() {
    let mut setup = TestScene::default().sky(1.0).sun(40.0);
    setup.add(
        octahedron(),
        Material {
            specular: 0.5,
            ..grey(0.8)
        },
        DAffine3::from_rotation_x(0.3),
    );
    let scene = setup.seen_from(DVec3::ZERO, DVec3::X, 10.0);
    assert_eq!(render_green_channel(&scene, &settings(32)), [0.0; 64]);
}

#[test]
fn nothing_shades_itself_kilometres_from_the_origin() {
    let transform = DAffine3::from_translation(DVec3::new(9000.0, -7000.0, 1500.0))
        * DAffine3::from_rotation_x(0.2);
    let mut setup = TestScene::default().sky(0.0).sun(90.0);
    setup.add(square(), grey(0.5), transform);
    let scene = setup.seen_from(
        transform.translation + DVec3::new(30.0, 0.0, 40.0),
        transform.translation,
        2000.0,
    );
    for green in render_green_channel(&scene, &settings(8)) {
        assert_near(green, 0.5 * 10.0 * 0.2_f32.cos() / PI);
    }
}

/// A dark solid on a light floor, under the sky alone.
fn still_life() -> Scene {
    let mut setup = TestScene::default().sky(1.0);
    setup.add(
        octahedron(),
        grey(0.1),
        DAffine3::from_translation(DVec3::Z),
    );
    setup.add(square(), grey(0.7), DAffine3::from_scale(DVec3::splat(9.0)));
    setup.seen_from(DVec3::new(3.0, 2.0, 2.0), DVec3::Z * 0.3, 50.0)
}

#[test]
fn denoising_removes_most_of_the_error_and_keeps_the_brightness() {
    let scene = still_life();
    let sized = |samples| RenderSettings {
        width: 32,
        height: 32,
        ..settings(samples)
    };
    let truth = render_green_channel(&scene, &sized(64));
    let error = |values: &[f32]| {
        values
            .iter()
            .zip(&truth)
            .map(|(a, b)| (a - b).powi(2))
            .sum::<f32>()
    };
    let noisy = RenderSettings {
        seed: 1,
        ..sized(4)
    };
    let clean = render_green_channel(
        &scene,
        &RenderSettings {
            denoise: true,
            ..noisy.clone()
        },
    );
    let noisy = render_green_channel(&scene, &noisy);
    assert!(
        error(&clean) < 0.5 * error(&noisy),
        "{} {}",
        error(&clean),
        error(&noisy)
    );
    assert_near(mean(&clean), mean(&noisy));
}

#[test]
fn any_number_of_threads_gives_the_same_picture() {
    let scene = still_life();
    let settings = RenderSettings {
        width: 37,
        height: 21,
        denoise: true,
        ..settings(3)
    };
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        pool.unwrap()
            .install(|| render_green_channel(&scene, &settings))
    });
    assert_eq!(one, three);
}
