//! USD meshes. Each is written once, without materials, under a class prim. Each set of materials
//! gets a prim that references it.

use glam::Vec3;

use super::materials;
use super::text::{Tuple, UsdaWriter};
use crate::export::appearance::Appearance;
use crate::export::catalog::Asset;
use crate::export::output_set::WriteResult;
use crate::export::prepare::bake::Submesh;

const BINDING_API: &str = "prepend apiSchemas = [\"MaterialBindingAPI\"]";

/// Writes the classes of all the levels of `asset`.
pub(super) fn write_classes(asset: &Asset, text: &mut UsdaWriter) -> WriteResult {
    for (level, submeshes) in asset.levels.iter().enumerate() {
        let head = format!("def Mesh \"{}\"", class_name(asset, level));
        text.block(head, |text| write_mesh(asset, submeshes, text))?;
    }
    Ok(())
}

fn class_name(asset: &Asset, level: usize) -> String {
    format!("{}_{level}", asset.name)
}

fn write_mesh(asset: &Asset, submeshes: &[Submesh], text: &mut UsdaWriter) -> WriteResult {
    let geometries = || submeshes.iter().map(|submesh| &submesh.geometry);
    let points = || {
        geometries()
            .flat_map(|geometry| &geometry.positions)
            .copied()
    };
    let extent = [points().reduce(Vec3::min), points().reduce(Vec3::max)];
    text.line("uniform token subdivisionScheme = \"none\"")?;
    text.line("uniform bool doubleSided = 1")?;
    text.array(
        "float3[] extent",
        extent.map(|corner| Tuple(corner.unwrap_or_default().to_array())),
    )?;
    text.array(
        "point3f[] points",
        points().map(|point| Tuple(point.to_array())),
    )?;
    let normals = geometries().flat_map(|geometry| &geometry.normals);
    text.primvar(
        "normal3f[] normals",
        normals.map(|normal| Tuple(normal.to_array()).rounded()),
    )?;
    let uvs = geometries().flat_map(|geometry| &geometry.uvs);
    text.primvar(
        "texCoord2f[] primvars:st",
        uvs.map(|uv| Tuple(uv.to_array())),
    )?;
    if asset.sway_radius.is_some() {
        let wind = geometries()
            .filter_map(|geometry| asset.wind_weights(geometry))
            .flatten();
        text.primvar(
            "float2[] primvars:wind",
            wind.map(|weights| Tuple(weights.to_array()).rounded()),
        )?;
    }
    let triangles = geometries().flat_map(|geometry| &geometry.triangles);
    text.array("int[] faceVertexCounts", triangles.map(|_| 3))?;
    let mut base_vertex = 0;
    let indices = geometries().flat_map(|geometry| {
        let first = base_vertex;
        base_vertex += geometry.positions.len();
        geometry
            .triangles
            .as_flattened()
            .iter()
            .map(move |&index| first + index as usize)
    });
    text.array("int[] faceVertexIndices", indices)?;
    if submeshes.len() > 1 {
        write_subsets(submeshes, text)?;
    }
    Ok(())
}

fn write_subsets(submeshes: &[Submesh], text: &mut UsdaWriter) -> WriteResult {
    text.line("uniform token subsetFamily:materialBind:familyType = \"partition\"")?;
    let mut faces = 0..0;
    for (index, submesh) in submeshes.iter().enumerate() {
        faces = faces.end..faces.end + submesh.geometry.triangles.len();
        text.block(format_args!("def GeomSubset \"part{index}\""), |text| {
            text.line("uniform token elementType = \"face\"")?;
            text.line("uniform token familyName = \"materialBind\"")?;
            text.array("int[] indices", faces.clone())
        })?;
    }
    Ok(())
}

/// Writes a prim called `name` that references one level of `asset`, and binds `materials` to it.
pub(super) fn write_bound_mesh(
    name: &str,
    (asset, level): (&Asset, usize),
    materials: &[&Appearance],
    text: &mut UsdaWriter,
) -> WriteResult {
    let class = class_name(asset, level);
    let bind = |material, text: &mut UsdaWriter| {
        text.line(format_args!(
            "rel material:binding = <{}>",
            materials::path(material)
        ))
    };
    let head = format!(
        "def Mesh \"{name}\" ({BINDING_API}; prepend references = </Scene/Meshes/{class}>)"
    );
    text.block(head, |text| match materials {
        [only] => bind(only, text),
        _ => materials
            .iter()
            .enumerate()
            .try_for_each(|(index, material)| {
                text.block(
                    format_args!("over \"part{index}\" ({BINDING_API})"),
                    |text| bind(material, text),
                )
            }),
    })
}
