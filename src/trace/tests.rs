//! Tests of the back ends against the scalar reference, and against known geometry.

use glam::{DAffine3, DVec3, Vec2, Vec3};

use super::bvh8::{Bvh8, Isa};
use super::flatten::FlattenLimits;
use super::{Accelerator, Backend, Hit, Ray, Scratch, Tracer};
use crate::base::job::Job;
use crate::base::random::{Key, Stream};
use crate::scene::tests::random_scenes::*;
use crate::scene::{Instance, Mesh, MeshKind, Scene, SceneBuilder, Shape, Target};

/// The BVH8 kernel in each instruction set, with nothing, something and everything merged.
fn bvh8_tracers(scene: &Scene) -> impl Iterator<Item = Tracer<'_>> {
    let with_isas = |budget| Isa::available().into_iter().map(move |isa| (isa, budget));
    [300.0, 0.0, 5e3]
        .into_iter()
        .flat_map(with_isas)
        .map(|(isa, budget)| {
            let limits = FlattenLimits {
                budget,
                max_small_prims: budget,
                max_open_instances: 8.0,
            };
            let mut bvh = Bvh8::new(scene, limits, &Job::default()).unwrap();
            bvh.set_isa(isa);
            Tracer(Accelerator::Bvh8(bvh))
        })
}

fn tracer(scene: &Scene, backend: Backend) -> Tracer<'_> {
    Tracer::new(scene, backend, &Job::default()).unwrap()
}

fn all_tracers(scene: &Scene) -> impl Iterator<Item = Tracer<'_>> {
    let embree = cfg!(feature = "embree").then_some(Backend::Embree);
    let others = [Backend::Scalar].into_iter().chain(embree);
    bvh8_tracers(scene).chain(others.map(|backend| tracer(scene, backend)))
}

fn single_shape_scene(shape: Shape, transform: DAffine3) -> Scene {
    let mut builder = SceneBuilder::default();
    let shape = Target::Shape(builder.shape(shape));
    // Two uses, so that the mesh is merged only where the budget allows.
    let inner = Target::Prototype(builder.prototype(group([(shape, DAffine3::IDENTITY)])));
    builder.prototype(group([(shape, DAffine3::IDENTITY)]));
    builder.finish(group([(inner, transform)]))
}

fn random_ray(random: &mut Stream, radius: f64) -> Ray {
    let origin = direction(random) * random.between(0.0, 2.0 * radius);
    let aim = match random.below(8) {
        0 => DVec3::AXES[random.below(3)] * -origin.x.signum(),
        _ => (direction(random) * radius / 2.0 - origin).normalize(),
    };
    Ray {
        origin: origin.as_vec3(),
        direction: aim.as_vec3(),
        t_max: [f32::INFINITY, radius as f32][random.below(2)],
    }
}

fn same_hit(a: &Option<Hit>, b: &Option<Hit>) -> bool {
    let (Some(a), Some(b)) = (a, b) else {
        return a.is_none() && b.is_none();
    };
    (a.surface, a.shape, a.root_instance) == (b.surface, b.shape, b.root_instance)
        && (a.distance - b.distance).abs() < 1e-4 * (1.0 + a.distance)
        && a.position.distance(b.position) < 1e-4 * (1.0 + a.distance)
        && a.geometric_normal.distance(b.geometric_normal) < 1e-2
        && a.shading_normal.distance(b.shading_normal) < 1e-2
        && a.uv.distance(b.uv) < 1e-2
}

/// Asserts that `others` find the same hits as the scalar reference, except for at most one ray,
/// which may graze an edge.
fn assert_agreement<'a>(scene: &'a Scene, others: impl Iterator<Item = Tracer<'a>>, radius: f64) {
    let (reference, scratch) = (tracer(scene, Backend::Scalar), &mut Scratch::default());
    let random = &mut Key(scene.prototypes.len() as u64).stream();
    let rays: Vec<Ray> = (0..300).map(|_| random_ray(random, radius)).collect();
    let expected: Vec<_> = rays
        .iter()
        .map(|ray| reference.intersect(ray, scratch))
        .collect();
    assert!((20..290).contains(&expected.iter().flatten().count()));
    for other in others {
        let mut differences = Vec::new();
        let (mut hits, mut occluded) = (Vec::new(), Vec::new());
        other.intersect_batch(&rays, scratch, &mut hits);
        other.occluded_batch(&rays, scratch, &mut occluded);
        for (at, (ray, expected)) in rays.iter().zip(&expected).enumerate() {
            let found = other.intersect(ray, scratch);
            assert_eq!((hits[at], occluded[at]), (found, found.is_some()));
            assert_eq!(other.occluded(ray, scratch), found.is_some());
            if !same_hit(&found, expected) {
                differences.push((ray, found, expected));
            }
        }
        assert!(differences.len() <= 1, "{:#?}", &differences[..2]);
    }
}

#[test]
fn simd_and_scalar_find_the_same_hits() {
    for seed in 0..16 {
        let scene = thicket(seed);
        assert_agreement(&scene, bvh8_tracers(&scene), 3.0);
    }
}

#[test]
fn simd_and_scalar_agree_on_deep_and_on_wide_scenes() {
    let scene = fir(20);
    assert_agreement(&scene, bvh8_tracers(&scene), 8.0);

    // Enough primitives for the BVH to be built in batches.
    let random = &mut Key(1).stream();
    let mut builder = SceneBuilder::default();
    let bead = Target::Shape(builder.shape(sphere()));
    let small = DAffine3::from_scale(DVec3::splat(0.01));
    let mut random_translation =
        || DAffine3::from_translation(direction(random) * random.unit().cbrt() * 2.0);
    let scene = builder.finish(group(
        (0..20_000).map(|_| (bead, random_translation() * small)),
    ));
    let isa_count = Isa::available().len();
    assert_agreement(&scene, bvh8_tracers(&scene).take(isa_count), 3.0);
}

#[cfg(feature = "embree")]
#[test]
fn embree_finds_the_same_hits() {
    let scenes = (0..16).map(|seed| (thicket(seed), 3.0));
    for (scene, radius) in scenes.chain([(fir(20), 8.0)]) {
        // With nothing merged, Embree has to traverse every level of nesting.
        let nested = FlattenLimits {
            budget: 0.0,
            ..super::embree::FLATTEN_LIMITS
        };
        let nested = super::embree::EmbreeAccel::new(&scene, nested, &Job::default()).unwrap();
        let others = [
            Tracer(Accelerator::Embree(nested)),
            tracer(&scene, Backend::Embree),
        ];
        assert_agreement(&scene, others.into_iter(), radius);
    }
}

#[cfg(not(feature = "embree"))]
#[test]
fn without_embree_the_error_says_how_to_get_it() {
    let error = Tracer::new(&thicket(0), Backend::Embree, &Job::default()).err();
    assert!(error.unwrap().to_string().contains("--features embree"));
}

#[test]
fn a_hit_describes_its_surface() {
    let square = Shape::Mesh(grid_mesh(1, 1, |uv| uv.extend(0.0)));
    let scene = single_shape_scene(square, DAffine3::from_scale(DVec3::new(-2.0, 4.0, 0.0)));
    for tracer in all_tracers(&scene) {
        let ray = Ray::new(Vec3::new(-0.5, 3.0, -5.0), Vec3::Z);
        let hit = tracer.intersect(&ray, &mut Scratch::default()).unwrap();
        assert!((hit.distance - 5.0).abs() < 1e-5);
        assert!(hit.position.abs_diff_eq(Vec3::new(-0.5, 3.0, 0.0), 1e-5));
        assert!(hit.uv.abs_diff_eq(Vec2::new(0.25, 0.75), 1e-5));
        assert!(hit.dp_du.abs_diff_eq(Vec3::X * -2.0, 1e-5));
        assert!(hit.dp_dv.abs_diff_eq(Vec3::Y * 4.0, 1e-5));
        assert!(hit.geometric_normal.abs().abs_diff_eq(Vec3::Z, 1e-5));
    }
}

#[test]
fn spheres_are_exact_and_mirroring_keeps_their_front_outside() {
    let scene = single_shape_scene(sphere(), DAffine3::from_scale(DVec3::new(-2.0, 2.0, 2.0)));
    let random = &mut Key(2).stream();
    for tracer in all_tracers(&scene) {
        let outward = direction(random).as_vec3();
        let ray = Ray::new(outward * 7.0, -outward);
        let hit = tracer.intersect(&ray, &mut Scratch::default()).unwrap();
        assert!((hit.distance - 5.0).abs() < 1e-5);
        assert!(hit.geometric_normal.abs_diff_eq(outward, 1e-5));
    }
}

#[test]
fn a_cut_out_from_an_outer_instance_lets_rays_through() {
    let mut builder = SceneBuilder::default();
    let square = Target::Shape(builder.shape(Shape::Mesh(grid_mesh(1, 1, |uv| uv.extend(0.0)))));
    let leaf = Target::Prototype(builder.prototype(group([(square, DAffine3::IDENTITY)])));
    let mut root = group([(leaf, DAffine3::from_translation(DVec3::NEG_Z))]);
    let paint = half_cut_out_paint(&mut builder);
    root.instances
        .push(Instance::new(leaf, DAffine3::IDENTITY, paint));
    let scene = builder.finish(root);
    for tracer in all_tracers(&scene) {
        for (x, instance) in [(0.48, 0), (0.52, 1)] {
            let ray = Ray::new(Vec3::new(x, 0.3, 1.0), Vec3::NEG_Z);
            let hit = tracer.intersect(&ray, &mut Scratch::default()).unwrap();
            assert_eq!(hit.root_instance, instance);
            let short = Ray { t_max: 1.5, ..ray };
            assert_eq!(
                tracer.occluded(&short, &mut Scratch::default()),
                instance == 1
            );
        }
    }
}

#[test]
fn no_ray_slips_through_the_edges_of_a_mesh_or_the_ground() {
    let random = &mut Key(3).stream();
    let (ball, field) = (ball_mesh(), hills(12, 9, 0.7));
    let corners = |triangle: &[u32; 3]| [0, 1].map(|at| ball.positions[triangle[at] as usize]);
    let ball_edges: Vec<_> = ball.triangles.iter().map(corners).collect();
    let diagonal = |at: usize| [1, 2].map(|step| field.vertex(at % 9 + step, at / 9 + step));
    let ground_edges: Vec<_> = (0..54).map(diagonal).collect();
    for (shape, edges, eye) in [
        (Shape::Mesh(ball.clone()), ball_edges, Vec3::splat(0.1)),
        (Shape::Ground(field.clone()), ground_edges, Vec3::Z * 30.0),
    ] {
        let transform = DAffine3::from_translation(DVec3::splat(3.0)) * rotation(random);
        let (scene, transform) = (
            single_shape_scene(shape, transform),
            transform.as_affine3a(),
        );
        let eye = transform.transform_point3(eye);
        // Embree runs in its fastest mode, which is not watertight.
        for tracer in bvh8_tracers(&scene).chain([tracer(&scene, Backend::Scalar)]) {
            for [start, end] in &edges {
                for fraction in [0.0, 0.5, random.unit() as f32] {
                    let aim = transform.transform_point3(start.lerp(*end, fraction));
                    assert!(tracer.occluded(&Ray::new(eye, aim - eye), &mut Scratch::default()));
                }
            }
        }
    }
}

#[test]
fn a_spawned_ray_misses_its_own_surface_kilometres_from_the_origin() {
    let random = &mut Key(4).stream();
    let square = || grid_mesh(1, 1, |uv| (uv * 2.0 - 1.0).extend(0.0));
    let infinite_plane = Mesh {
        kind: MeshKind::InfinitePlane,
        ..square()
    };
    let exact = Mesh {
        kind: MeshKind::Sphere,
        ..ball_mesh()
    };
    // Each shape is flat or convex, so no ray that leaves its outside can hit it again.
    let cases = [
        (square(), DVec3::splat(0.05)),
        (square(), DVec3::new(0.02, 8.0, 0.0)),
        (infinite_plane, DVec3::splat(1e5)),
        (ball_mesh(), DVec3::new(0.02, 5.0, 0.02)),
        (exact, DVec3::splat(0.1)),
    ];
    let scratch = &mut Scratch::default();
    for (mesh, size) in cases {
        for away in [0.0, 30.0, 8000.0] {
            let centre = direction(random) * away;
            let transform =
                DAffine3::from_translation(centre) * rotation(random) * DAffine3::from_scale(size);
            let scene = single_shape_scene(Shape::Mesh(mesh.clone()), transform);
            for tracer in all_tracers(&scene) {
                let mut hits = 0;
                for _ in 0..100 {
                    let aim = centre
                        + transform.matrix3
                            * (direction(random) * 0.7)
                                .with_z(0.0)
                                .min(30.0 / size)
                                .max(-30.0 / size);
                    let eye = aim + direction(random) * 20.0;
                    let ray = Ray::new(eye.as_vec3(), (aim - eye).normalize().as_vec3());
                    let Some(hit) = tracer.intersect(&ray, scratch) else {
                        continue;
                    };
                    hits += 1;
                    assert!(
                        hit.position_error < 1e-4 + 1e-6 * away as f32 + 2e-7 * size.x as f32,
                        "{hit:?}"
                    );
                    let onward = direction(random).as_vec3();
                    let side =
                        onward.dot(hit.geometric_normal) * -ray.direction.dot(hit.geometric_normal);
                    assert!(
                        !tracer.occluded(&hit.spawn_ray(onward * side.signum()), scratch),
                        "{hit:?}"
                    );
                }
                assert!(hits > 50);
            }
        }
    }
}

#[test]
fn the_ground_has_holes_and_smooth_normals() {
    let mut field = hills(9, 9, 1.0);
    let heights = (0..81)
        .map(|at| (at % 9) as f32 - 4.0)
        .map(|x| x * x / 10.0);
    field.heights = heights.collect::<Vec<_>>().into();
    std::sync::Arc::make_mut(&mut field.heights)[9 + 1] = f32::NAN;
    let hole = field.vertex(1, 1).with_z(9.0) + Vec3::new(0.8, -0.1, 0.0);
    let scene = single_shape_scene(Shape::Ground(field), DAffine3::IDENTITY);
    for tracer in all_tracers(&scene) {
        let scratch = &mut Scratch::default();
        assert!(!tracer.occluded(&Ray::new(hole, Vec3::NEG_Z), scratch));
        let ray = Ray::new(Vec3::new(1.2, 0.3, 9.0), Vec3::NEG_Z);
        let hit = tracer.intersect(&ray, scratch).unwrap();
        assert!(
            hit.geometric_normal
                .abs_diff_eq(Vec3::new(-0.3, 0.0, 1.0).normalize(), 1e-5)
        );
        assert!(
            hit.shading_normal
                .abs_diff_eq(Vec3::new(-0.24, 0.0, 1.0).normalize(), 2e-3)
        );
        assert!(
            hit.uv
                .abs_diff_eq(Vec2::new(1.2 / 9.0, 0.3 / 11.7) + 0.5, 1e-5)
        );
    }
}

#[test]
fn nesting_far_below_single_precision_is_hit_where_it_should_be() {
    let corner = |at: usize| DVec3::from([0, 1, 2].map(|axis| (at >> axis & 1) as f64 * 2.0 - 1.0));
    let cube = fractal(41, &Vec::from_iter((0..8).map(corner)), DAffine3::IDENTITY);
    for tracer in all_tracers(&cube) {
        let ray = Ray::new(Vec3::new(0.31, 0.17, 5.0), Vec3::new(0.1, -0.07, -1.0));
        let hit = tracer.intersect(&ray, &mut Scratch::default()).unwrap();
        assert!(hit.position.abs_diff_eq(Vec3::new(0.71, -0.11, 1.0), 1e-4));
    }
}

#[test]
fn a_ray_goes_down_ten_thousand_levels() {
    let mut builder = SceneBuilder::default();
    let bead = Target::Shape(builder.shape(sphere()));
    let mut string = bead;
    for _ in 0..10_000 {
        let members = [
            (bead, DAffine3::IDENTITY),
            (string, DAffine3::from_translation(DVec3::Z * 3.0)),
        ];
        string = Target::Prototype(builder.prototype(group(members)));
    }
    let scene = builder.finish(group([(string, DAffine3::IDENTITY)]));
    for backend in [Backend::Builtin, Backend::Scalar] {
        let ray = Ray::new(Vec3::new(5.0, 0.0, 30_000.0), Vec3::NEG_X);
        let hit = tracer(&scene, backend).intersect(&ray, &mut Scratch::default());
        assert!((hit.unwrap().distance - 4.0).abs() < 1e-3);
    }
}

#[test]
fn empty_scenes_and_degenerate_rays_hit_nothing() {
    let empty = SceneBuilder::default().finish(group([]));
    let line = single_shape_scene(sphere(), DAffine3::from_scale(DVec3::Z));
    let scratch = &mut Scratch::default();
    for tracer in all_tracers(&empty).chain(all_tracers(&line)) {
        assert!(!tracer.occluded(&Ray::new(Vec3::X, Vec3::NEG_X), scratch));
    }
    let scene = thicket(0);
    let rays = [
        Ray::new(Vec3::ZERO, Vec3::ZERO),
        Ray::new(Vec3::NAN, Vec3::X),
        Ray::new(Vec3::ZERO, Vec3::new(1.0, f32::NAN, 0.0)),
        Ray::new(Vec3::INFINITY, Vec3::NEG_ONE),
    ];
    for tracer in all_tracers(&scene) {
        assert!(
            rays.iter()
                .all(|ray| tracer.intersect(ray, scratch).is_none())
        );
    }
}

#[test]
fn coincident_copies_are_traced_alike_at_any_thread_count() {
    let mut builder = SceneBuilder::default();
    let bead = Target::Shape(builder.shape(sphere()));
    let scene = builder.finish(group((0..20_000).map(|_| (bead, DAffine3::IDENTITY))));
    let hit = |threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        let tracer = pool.install(|| tracer(&scene, Backend::Builtin));
        tracer.intersect(
            &Ray::new(Vec3::X * 3.0, Vec3::NEG_X),
            &mut Scratch::default(),
        )
    };
    assert_eq!(hit(1).unwrap(), hit(3).unwrap());
}
