//! `MeshNode` and `PolygonMesh`: triangle meshes that a scene computes itself.

use glam::{DVec2, DVec3, Vec2};

use super::null::ShadedNull;
use crate::base::error::{Diagnostic, Error, Result};
use crate::nodes::framework::declaration::{Declared, Plain, fields_of, finite, typed};
use crate::nodes::framework::geometry::store::draw;
use crate::nodes::{Stage, built_in};
use crate::scene::Mesh;
use crate::xl::declare::BuiltInMethod;
use crate::xl::value::Value;

typed!(Polygons = "PolygonMesh");
typed!(Numbers = "Object");

built_in! {
    /// Draws a `PolygonMesh`. The turtle stays.
    MeshNode: ShadedNull {
        /// The mesh.
        polygons: Polygons;
    }
    example: "P(12) MeshNode(new PolygonMesh().(\n  setVertexData(new float[] {-1,-1,0, 1,-1,0, 0,1,0, 0,0,1.5}),\n  setIndexData(new int[] {0,1,3, 1,2,3, 2,0,3})))",
    constructors: [(polygons)],
    methods: &[BuiltInMethod {
        signature: "double getSurfaceArea()",
        help: "The area of one side of the mesh, before any transform.",
        run: surface_area,
    }],
    act: act,
}

built_in! {
    /// Triangles for a `MeshNode`. Each attribute takes an array, a `FloatList` or an `IntList`.
    PolygonMesh: Plain {
        /// x, y and z of each vertex.
        vertex_data: Numbers, unit "m";
        /// Three vertices for each triangle, counted from 0. Without it they are taken in order.
        index_data: Numbers;
        /// x, y and z of each vertex's normal. Without it the mesh is smooth.
        normal_data: Numbers;
        /// u and v of each vertex.
        texture_data: Numbers;
    }
}

fn act(node: MeshNode, stage: &mut dyn Stage) -> Result<()> {
    match fields_of(node.polygons(), PolygonMesh::DECLARATION) {
        Some(fields) if stage.is_drawing() => {
            let polygons = PolygonMesh::of(&fields);
            let mesh = mesh(polygons)?;
            warn_of_incomplete_data(polygons, mesh.positions.len(), stage);
            draw(mesh, stage)
        }
        _ => Ok(()),
    }
}

fn warn_of_incomplete_data(polygons: PolygonMesh, vertices: usize, stage: &mut dyn Stage) {
    if polygons.index_data().is_null() && !vertices.is_multiple_of(3) {
        let message = format!("the mesh's {vertices} vertices do not all make triangles");
        stage.warn(Diagnostic::new(message).hint("give three for each, or set `indexData`"));
    }
    let given = polygons
        .texture_data()
        .numbers()
        .map_or(0, |it| it.len() / 2);
    if (1..vertices).contains(&given) {
        let message = format!("the mesh's `textureData` covers {given} of {vertices} vertices");
        stage.warn(Diagnostic::new(message).hint("give two numbers for each"));
    }
}

fn surface_area(fields: &mut [Value], _: &[Value]) -> Result<Value> {
    let Some(fields) = fields_of(MeshNode::of(fields).polygons(), PolygonMesh::DECLARATION) else {
        return Ok(Value::Double(0.0));
    };
    let mesh = mesh(PolygonMesh::of(&fields))?;
    let areas = mesh.triangles.iter().map(|corners| {
        let [a, b, c] = corners.map(|corner| mesh.positions[corner as usize].as_dvec3());
        (b - a).cross(c - a).length() / 2.0
    });
    Ok(Value::Double(areas.sum()))
}

/// The numbers in `list`, which must hold `stride` of them for each vertex or triangle.
fn numbers(list: &Value, name: &str, stride: usize) -> Result<Vec<f64>> {
    if matches!(list, Value::Null) {
        return Ok(Vec::new());
    }
    let Some(numbers) = list.numbers() else {
        let message = format!("the mesh's `{name}` is no list of numbers");
        return Err(Error::new(message).hint("pass an array, a FloatList or an IntList"));
    };
    if numbers.len() % stride != 0 {
        let message = format!("the mesh's `{name}` holds {} numbers", numbers.len());
        return Err(Error::new(message).hint(format!("give a multiple of {stride}")));
    }
    Ok(numbers)
}

fn mesh(polygons: PolygonMesh) -> Result<Mesh> {
    let coordinates = numbers(polygons.vertex_data(), "vertexData", 3)?;
    for &coordinate in &coordinates {
        finite(coordinate, "vertexData")?;
    }
    let count = coordinates.len() / 3;
    let mut indices = numbers(polygons.index_data(), "indexData", 3)?;
    if matches!(polygons.index_data(), Value::Null) {
        indices = (0..count).map(|index| index as f64).collect();
    }
    if let Some(index) = indices.iter().find(|at| !(0.0..count as f64).contains(at)) {
        let message = format!("the mesh names vertex {index}, but has {count} vertices");
        return Err(Error::new(message).hint("count vertices from 0, with three numbers to each"));
    }
    let uvs = numbers(polygons.texture_data(), "textureData", 2)?;
    let uvs = uvs.chunks(2).map(|uv| DVec2::from_slice(uv).as_vec2());
    let triangles = indices.as_chunks::<3>().0.iter();
    let mut mesh = Mesh {
        name: "MeshNode",
        positions: coordinates
            .chunks(3)
            .map(|at| DVec3::from_slice(at).as_vec3())
            .collect(),
        uvs: uvs
            .chain(std::iter::repeat(Vec2::ZERO))
            .take(count)
            .collect(),
        triangles: triangles
            .map(|corners| corners.map(|at| at as u32))
            .collect(),
        ..Mesh::default()
    }
    .with_smooth_normals();
    let given = numbers(polygons.normal_data(), "normalData", 3)?;
    for (normal, given) in mesh.normals.iter_mut().zip(given.chunks(3)) {
        *normal = DVec3::from_slice(given).as_vec3().normalize_or(*normal);
    }
    Ok(mesh)
}
