//! The `Model` node, which imports buildings and furniture from glTF and OBJ files.

mod accessor;
mod deform;
mod gltf;
mod gltf_material;
mod mtl;
mod obj;
mod surface;

use std::f64::consts::FRAC_PI_2;
use std::io::Cursor;
use std::rc::Rc;

use glam::{DAffine2, DAffine3, DQuat, DVec2, DVec3, Vec2, Vec3};
use image::RgbaImage;
use rustc_hash::FxHashMap;

use super::burial::Burials;
use super::ground::{TerrainGround, world_to_turtle};
use crate::base::contain::contain_panics;
use crate::base::error::{Diagnostic, Error, Result};
use crate::geo::{Crs, in_file};
use crate::nodes::framework::declaration::{
    Floats, Optional, Text, choice, finite, positive_if_given,
};
use crate::nodes::framework::geometry::store::store;
use crate::nodes::framework::texture;
use crate::nodes::{Node, Numeric, Stage, built_in};
use crate::scene::{Mesh, MeshKind, Paint, Shape, ShapeId, TextureId};
use surface::Wrap;

choice! {
    Up { Y = "y", Z = "z" }
}

built_in! {
    /// A building, a bench or any other mesh, from a glTF, GLB or OBJ file.
    ///
    /// It keeps its colours, colour textures, cut-outs and glass. A part without a material takes
    /// the one before this node. Units are metres. Animation, lights and cameras are left out.
    /// A model in the map coordinates of the `Terrain` goes to its own place on it.
    Model: Node {
        /// The mesh file.
        file: Text;
        /// Where its origin goes in the scene: {x, y} on the ground, or {x, y, z}. By default it
        /// is at the turtle.
        at: Floats, unit "m";
        /// Its turn about the upright axis, anticlockwise.
        rotation: Numeric = 0.0, unit "degrees";
        /// Multiplies its size: 0.001 for a file in millimetres.
        scale: Numeric = 1.0;
        /// Scales it to this height.
        height: Optional, unit "m";
        /// The file's upright axis. CAD programs often write OBJ files with "z".
        up: Up = "y";
    }
    role: Scenery,
    example: "Model(\"scenes/models/bench.obj\", rotation = 20)",
    constructors: [(file)],
    act: draw,
}

/// One instance of a mesh, in the file's own frame.
#[derive(Clone, Copy)]
struct MeshInstance {
    shape: ShapeId,
    transform: DAffine3,
    paint: Paint,
}

/// A material of the file, with what it asks of a mesh's texture coordinates.
#[derive(Clone, Copy)]
struct Look {
    paint: Paint,
    texture: Option<TextureId>,
    wrap: [Wrap; 2],
    /// From the file's texture coordinates to the renderer's.
    uv_transform: DAffine2,
}

impl Look {
    /// For a part without a material.
    const INHERIT: Look = Look {
        paint: Paint::INHERIT,
        texture: None,
        wrap: [Wrap::Repeat; 2],
        uv_transform: DAffine2::IDENTITY,
    };
}

/// The opacity of each blended texture, beside its cut-out.
#[derive(Default)]
struct BlendCache(FxHashMap<TextureId, f32>);

#[derive(Default)]
struct ModelCache(FxHashMap<String, Rc<[MeshInstance]>>);

fn draw(model: Model, stage: &mut dyn Stage) -> Result<()> {
    if !stage.is_drawing() {
        return Ok(());
    }
    let name = model
        .file()
        .ok_or_else(|| Error::new("this Model names no file").hint("write Model(\"house.glb\")"))?;
    let instances = load(name, stage)?;
    let upright = match model.up()? {
        Up::Y => DAffine3::from_rotation_x(FRAC_PI_2),
        Up::Z => DAffine3::IDENTITY,
    };
    let mut scale = model.scale().value(stage)?;
    if let Some(height) = positive_if_given(model.height(), "height")? {
        let (lowest, highest) = lowest_and_highest(&instances, upright, stage)?;
        scale *= finite(height / (highest.z - lowest.z), "height")?;
    }
    let rotation = DQuat::from_rotation_z(model.rotation().value(stage)?.to_radians());
    let frame = origin(model, stage)?
        * DAffine3::from_scale_rotation_translation(DVec3::splat(scale), rotation, DVec3::ZERO)
        * upright;
    let frame = on_map(name, frame, &instances[0], stage)?;
    let span = stage.span();
    if model.at().is_none() && !stage.cache().of::<Burials>().own_points.contains_key(&span) {
        let (_, top) = lowest_and_highest(&uppermost(&instances, frame), frame, stage)?;
        stage.cache().of::<Burials>().own_points.insert(span, top);
    }
    instances.iter().try_for_each(|instance| {
        stage.draw_with(instance.shape, frame * instance.transform, instance.paint)
    })
}

/// Takes `frame` from map coordinates to the scene's, if it puts the model far from the origin and
/// those would put it on the terrain. Otherwise it stays as it is.
fn on_map(
    name: &str,
    frame: DAffine3,
    first: &MeshInstance,
    stage: &mut dyn Stage,
) -> Result<DAffine3> {
    /// In metres. No site reaches farther from its origin.
    const MAX_DISTANCE: f64 = 50_000.0;
    let Shape::Mesh(mesh) = stage.scene().built().shape(first.shape) else {
        return Ok(frame);
    };
    let vertex = (frame * first.transform).transform_point3(mesh.positions[0].as_dvec3());
    if vertex.length() < MAX_DISTANCE {
        return Ok(frame);
    }
    let world = stage.world();
    let position = world.transform_point3(vertex).truncate();
    let map = TerrainGround::in_scene(stage).and_then(|ground| ground.frame.clone());
    match map.filter(|map| map.to_scene(position).length() < MAX_DISTANCE) {
        _ if world.transform_point3(vertex).length() < MAX_DISTANCE => Ok(frame),
        Some(map) => {
            let to_scene = map.scene_to_map().inverse();
            let height_unit = map
                .crs
                .as_ref()
                .and_then(Crs::metres_per_unit)
                .unwrap_or(1.0);
            let axes = [to_scene.x_axis, to_scene.y_axis, to_scene.translation]
                .map(|axis| axis.extend(0.0));
            Ok(world_to_turtle(stage)?
                * DAffine3::from_cols(axes[0], axes[1], DVec3::Z * height_unit, axes[2])
                * world
                * frame)
        }
        None => {
            let message = format!(
                "{name} lies {:.0} km from the scene's origin",
                world.transform_point3(vertex).length() / 1000.0
            );
            stage.warn(Diagnostic::new(message).hint(
                "if it is in map coordinates, put it after a Terrain in the same system, with up = \"z\" and no `at`, `rotation` or `height`; if in millimetres, give scale = 0.001",
            ));
            Ok(frame)
        }
    }
}

fn origin(model: Model, stage: &mut dyn Stage) -> Result<DAffine3> {
    let point = match model.at().as_deref() {
        None => return Ok(DAffine3::IDENTITY),
        Some(&[x, y, z]) => DVec3::new(x, y, z),
        Some(&[x, y]) => match TerrainGround::in_scene(stage) {
            Some(ground) => ground.point(DVec2::new(x, y), "at")?,
            None => DVec3::new(x, y, 0.0),
        },
        Some(_) => {
            return Err(Error::new("`at` must be two or three numbers")
                .hint("write {x, y} for a place on the ground, or {x, y, z}"));
        }
    };
    Ok(world_to_turtle(stage)? * DAffine3::from_translation(point))
}

/// The highest instance of each mesh, after `frame`. A file may hold millions of others.
fn uppermost(instances: &[MeshInstance], frame: DAffine3) -> Vec<MeshInstance> {
    let height = |it: &MeshInstance| frame.transform_point3(it.transform.translation).z;
    let mut by_shape = FxHashMap::default();
    for instance in instances {
        let known = by_shape.entry(instance.shape).or_insert(*instance);
        if height(instance) > height(known) {
            *known = *instance;
        }
    }
    by_shape.into_values().collect()
}

/// The model's lowest and highest vertex, after `frame`.
fn lowest_and_highest(
    instances: &[MeshInstance],
    frame: DAffine3,
    stage: &mut dyn Stage,
) -> Result<(DVec3, DVec3)> {
    let (mut lowest, mut highest) = (DVec3::INFINITY, DVec3::NEG_INFINITY);
    for instance in instances {
        stage.job().checkpoint()?;
        let Shape::Mesh(mesh) = stage.scene().built().shape(instance.shape) else {
            continue;
        };
        let frame = frame * instance.transform;
        for position in &mesh.positions {
            let vertex = frame.transform_point3(position.as_dvec3());
            if vertex.z < lowest.z {
                lowest = vertex;
            }
            if vertex.z > highest.z {
                highest = vertex;
            }
        }
    }
    Ok((lowest, highest))
}

fn load(name: &str, stage: &mut dyn Stage) -> Result<Rc<[MeshInstance]>> {
    if let Some(instances) = stage.cache().of::<ModelCache>().0.get(name) {
        return Ok(instances.clone());
    }
    let bytes = stage.files().read(name, stage.job())?;
    let instances = contain_panics(|| {
        match name
            .rsplit('.')
            .next()
            .unwrap_or_default()
            .to_lowercase()
            .as_str()
        {
            "gltf" | "glb" => gltf::read(name, &bytes, stage),
            "obj" => obj::read(name, &bytes, stage),
            _ => Err(Error::new("it is no .glb, .gltf or .obj file")
                .hint("export it as GLB, as from Blender")),
        }
    });
    let instances: Rc<[MeshInstance]> = instances.map_err(|error| in_file(name, error))?.into();
    if instances.is_empty() {
        return Err(in_file(
            name,
            Error::new("it has no triangles").hint("export it again, with its meshes"),
        ));
    }
    stage
        .cache()
        .of::<ModelCache>()
        .0
        .insert(name.to_owned(), instances.clone());
    Ok(instances)
}

/// Resolves a path that the model file `name` refers to, relative to the model's folder.
fn resolve_path(name: &str, relative: &str) -> String {
    let folder = name.rfind(['/', '\\']).map_or("", |end| &name[..=end]);
    let is_absolute = std::path::Path::new(relative).is_absolute();
    format!("{}{relative}", if is_absolute { "" } else { folder })
}

fn decode_image(bytes: &[u8], stage: &dyn Stage) -> Result<RgbaImage> {
    Ok(texture::decode_from("the image", Cursor::new(bytes), stage.job())?.into_rgba8())
}

/// The scene's texture `label`, from a blended image of the model `name`, and its opacity.
fn blended_texture(
    (name, label): (&str, &str),
    stage: &mut dyn Stage,
    load: impl FnOnce(&mut dyn Stage) -> Result<RgbaImage>,
) -> Result<(TextureId, f32)> {
    let mut blend = None;
    let id = texture::get_or_create(label, stage, |stage| {
        let mut image = load(stage)?;
        blend = Some(surface::blend_to_cutout(&mut image));
        Ok(image)
    })?;
    if blend.is_some_and(|blend| blend.is_rough) {
        let message =
            format!("{name} has a texture whose opacity varies, which is drawn at its mean");
        stage.warn(
            Diagnostic::new(message)
                .hint("give its clear and its solid parts materials of their own"),
        );
    }
    let BlendCache(opacities) = stage.cache().of();
    Ok((
        id,
        *opacities
            .entry(id)
            .or_insert(blend.map_or(1.0, |blend| blend.opacity)),
    ))
}

/// Warns of a missing texture or material library. The model is still usable without it.
fn warn_of_missing(name: &str, what: &str, cause: &Error, stage: &mut dyn Stage) {
    let cause = cause.diagnostics().first().map_or("", Diagnostic::message);
    let message = format!("{name} is drawn without {what}: {cause}");
    stage.warn(
        Diagnostic::new(message)
            .hint("keep a model's .mtl file and its PNG or JPEG textures beside it"),
    );
}

fn warn_of_vertex_colors(name: &str, stage: &mut dyn Stage) {
    let message = format!("{name} has colours at its vertices, which are left out");
    stage.warn(
        Diagnostic::new(message).hint("bake them into a texture, or give the parts materials"),
    );
}

/// Validates an imported mesh, fills in missing UVs and normals, and stores it. `None` if it has no
/// triangles.
fn store_checked(mut mesh: Mesh, look: Look, stage: &mut dyn Stage) -> Result<Option<ShapeId>> {
    stage.job().checkpoint()?;
    let count = mesh.positions.len();
    if mesh
        .triangles
        .as_flattened()
        .iter()
        .any(|&index| index as usize >= count)
    {
        return Err(
            Error::new("a triangle names a vertex that its mesh does not have")
                .hint("export it again"),
        );
    }
    if mesh.triangles.is_empty() {
        return Ok(None);
    }
    (mesh.name, mesh.kind) = ("Model", MeshKind::Scenery);
    mesh.uvs.resize(count, Vec2::ZERO);
    for normal in &mut mesh.normals {
        *normal = normal.normalize_or_zero();
    }
    if mesh.normals.len() != count || mesh.normals.contains(&Vec3::ZERO) {
        mesh = flat_shaded(&mesh);
    }
    if let Some(texture) = look.texture {
        let (width, height) = stage.scene().built().texture(texture).image.dimensions();
        surface::apply_wrap(&mut mesh, look.wrap, Vec2::new(width as f32, height as f32));
    }
    store(mesh, stage).map(Some)
}

/// A flat-shaded copy of the mesh: each triangle gets its own vertices, which keeps edges sharp.
fn flat_shaded(mesh: &Mesh) -> Mesh {
    let mut flat = Mesh {
        name: mesh.name,
        kind: mesh.kind,
        ..Mesh::default()
    };
    for triangle in &mesh.triangles {
        let corners =
            triangle.map(|index| (mesh.positions[index as usize], mesh.uvs[index as usize]));
        let [a, b, c] = corners.map(|corner| corner.0.as_dvec3());
        flat.add_fan(
            (b - a).cross(c - a).normalize_or(DVec3::Y).as_vec3(),
            corners,
        );
    }
    flat
}
