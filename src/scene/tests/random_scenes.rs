//! Seeded scenes for testing rays and bounds, with every kind of shape and transform.

use std::sync::Arc;

use glam::{DAffine3, DMat3, DQuat, DVec2, DVec3, Vec2, Vec3};

use crate::base::random::{Key, Stream};
use crate::scene::{
    HeightField, Instance, Material, Mesh, MeshKind, Paint, PaintId, Prototype, Scene,
    SceneBuilder, Shape, Srgb, Target, Texture,
};

pub(crate) fn direction(random: &mut Stream) -> DVec3 {
    DVec3::new(random.normal(), random.normal(), random.normal()).normalize()
}

pub(crate) fn rotation(random: &mut Stream) -> DAffine3 {
    let turn = DQuat::from_axis_angle(direction(random), random.between(0.0, 6.3));
    DAffine3::from_quat(turn)
}

pub(crate) fn group(members: impl IntoIterator<Item = (Target, DAffine3)>) -> Prototype {
    let plain = |(target, transform)| Instance::new(target, transform, PaintId::INHERIT);
    Prototype {
        instances: members.into_iter().map(plain).collect(),
        ..Prototype::default()
    }
}

/// A grid of squares, with the position that `surface` gives for each uv.
pub(crate) fn grid_mesh(columns: u32, rows: u32, surface: impl Fn(Vec2) -> Vec3) -> Mesh {
    let mut mesh = Mesh::default();
    for at in 0..(columns + 1) * (rows + 1) {
        let (column, row) = (at % (columns + 1), at / (columns + 1));
        let uv = Vec2::new(column as f32 / columns as f32, row as f32 / rows as f32);
        let along = |step: Vec2| surface(uv + step * 0.01) - surface(uv - step * 0.01);
        mesh.positions.push(surface(uv));
        mesh.normals
            .push(along(Vec2::X).cross(along(Vec2::Y)).normalize_or(Vec3::Z));
        mesh.uvs.push(uv);
        if column < columns && row < rows {
            let above = at + columns + 1;
            mesh.triangles
                .extend([[at, at + 1, above + 1], [above, at, above + 1]]);
        }
    }
    mesh
}

/// A closed mesh about the origin, of radius 1.
pub(crate) fn ball_mesh() -> Mesh {
    grid_mesh(9, 6, |uv| {
        let (longitude, polar) = (
            uv.x.fract() * std::f32::consts::TAU,
            uv.y * std::f32::consts::PI,
        );
        let radius = if uv.y.fract() == 0.0 {
            0.0
        } else {
            polar.sin()
        };
        (Vec2::from_angle(longitude) * radius).extend(-polar.cos())
    })
}

pub(crate) fn sphere() -> Shape {
    Shape::Mesh(Mesh {
        kind: MeshKind::Sphere,
        ..ball_mesh()
    })
}

pub(crate) fn hills(columns: usize, rows: usize, cell: f64) -> HeightField {
    let height =
        |at: usize| ((at % columns) as f32 * 0.7).sin() + ((at / columns) as f32 * 0.4).cos();
    let heights = (0..columns * rows).map(|at| height(at) * cell as f32);
    HeightField {
        columns,
        rows,
        cell: DVec2::new(cell, 1.3 * cell),
        heights: Arc::new(heights.collect()),
    }
}

/// A material that is cut out where u is under a half.
pub(crate) fn half_cut_out_paint(builder: &mut SceneBuilder) -> PaintId {
    let alpha = |x: u32, _| image::Rgba([0, 200, 0, if x < 4 { 0 } else { 255 }]);
    let texture = Some(builder.texture(Texture {
        name: "half".into(),
        image: image::RgbaImage::from_fn(8, 8, alpha),
    }));
    let material = builder.material(Material {
        texture,
        ..Material::default()
    });
    builder.paint(Paint::material(material))
}

/// A few levels of randomly nested, painted, sheared, mirrored and squashed shapes.
pub(crate) fn thicket(seed: u64) -> Scene {
    let random = &mut Key(seed).stream();
    let mut builder = SceneBuilder::default();
    let mut holed = hills(2 + random.below(30), 2 + random.below(12), 0.1);
    if holed.columns > 8 && holed.rows > 4 {
        Arc::make_mut(&mut holed.heights)[2 * holed.columns + 5] = f32::NAN;
    }
    let mut odd = grid_mesh(2, 1, |uv| uv.extend(uv.x * uv.x));
    odd.triangles.remove(0);
    let shapes = [
        Shape::Mesh(grid_mesh(1, 1, |uv| uv.extend(0.0))),
        Shape::Mesh(odd),
        Shape::Mesh(ball_mesh()),
        Shape::Mesh(Mesh::default()),
        Shape::Ground(holed),
        sphere(),
    ];
    let mut targets = shapes
        .map(|shape| Target::Shape(builder.shape(shape)))
        .to_vec();
    let paints = [
        PaintId::INHERIT,
        PaintId::INHERIT,
        builder.paint(Paint::color(Srgb([200, 0, 0]))),
        builder.paint(Paint::shader(crate::scene::MaterialId::DEFAULT)),
        half_cut_out_paint(&mut builder),
    ];
    for _ in 0..6 {
        let instances = (0..2 + random.below(6)).map(|_| {
            let pick = random.below(targets.len()).max(random.below(targets.len()));
            // Squashing anything else flat would make surfaces coincide, and tie their hits.
            let transform = random_transform(random, if pick == 0 { 0.0 } else { 0.5 });
            Instance::new(targets[pick], transform, paints[random.below(paints.len())])
        });
        let prototype = Prototype {
            instances: instances.collect(),
            ..Prototype::default()
        };
        targets.push(Target::Prototype(builder.prototype(prototype)));
    }
    builder.finish(group(
        targets
            .iter()
            .map(|&target| (target, random_transform(random, 0.7))),
    ))
}

fn random_transform(random: &mut Stream, squash: f64) -> DAffine3 {
    let matrix = match random.below(5) {
        0 => DMat3::from_diagonal(DVec3::new(-1.0, 1.0, 1.0)),
        1 => DMat3::from_diagonal(DVec3::new(1.0, 1.2, squash)),
        2 => DMat3::from_cols(DVec3::X, DVec3::new(0.6, 1.0, 0.0), DVec3::Z),
        _ => DMat3::IDENTITY,
    };
    let scaled = DAffine3::from_mat3(matrix * random.between(0.4, 0.9));
    DAffine3::from_translation(direction(random) * 1.5) * rotation(random) * scaled
}

/// An axis of `levels` nested prototypes, each of which turns the rest and bears a side branch with
/// as many levels as the axis above it.
pub(crate) fn fir(levels: usize) -> Scene {
    let mut builder = SceneBuilder::default();
    let organ = Target::Shape(builder.shape(Shape::Mesh(ball_mesh())));
    let small = DAffine3::from_scale(DVec3::splat(0.3));
    let onward =
        |step: f64| DAffine3::from_translation(DVec3::Z * step) * DAffine3::from_rotation_z(2.4);
    let (mut branch, mut axis) = (organ, organ);
    for _ in 0..levels {
        let members = [
            (organ, small),
            (branch, DAffine3::from_rotation_x(1.0)),
            (axis, onward(1.0)),
        ];
        axis = Target::Prototype(builder.prototype(group(members)));
        branch =
            Target::Prototype(builder.prototype(group([(organ, small), (branch, onward(0.5))])));
    }
    builder.finish(group([(axis, DAffine3::IDENTITY)]))
}

/// `depth` levels, each with a half-sized copy of the next at every one of `corners`.
pub(crate) fn fractal(depth: usize, corners: &[DVec3], transform: DAffine3) -> Scene {
    let mut builder = SceneBuilder::default();
    let mut whole = Target::Shape(builder.shape(sphere()));
    for _ in 0..depth {
        let half = DAffine3::from_scale(DVec3::splat(0.5));
        let copy = |&corner| (whole, half * DAffine3::from_translation(corner));
        whole = Target::Prototype(builder.prototype(group(corners.iter().map(copy))));
    }
    builder.finish(group([(whole, transform)]))
}
