//! glTF materials, textures and images.

use gltf_json::{Image, Material, Texture};
use serde_json::{Value, json};

use super::buffer::{OutputDocument, from_json};
use crate::base::error::Result;
use crate::export::appearance::{Appearance, Appearances};

const TRILINEAR: u32 = 9987;
const BILINEAR: u32 = 9729;

/// Adds every appearance as a material, in order. Images are embedded in the buffer, unless `files`
/// gives their file names.
pub(super) fn add(
    appearances: &Appearances,
    files: Option<&[String]>,
    document: &mut OutputDocument,
) -> Result<()> {
    if !appearances.images.is_empty() {
        let sampler = json!({"minFilter": TRILINEAR, "magFilter": BILINEAR});
        document.root.samplers.push(from_json(&sampler)?);
    }
    for (index, image) in appearances.images.iter().enumerate() {
        let mut entry = json!({"name": image.name, "mimeType": image.format.to_mime_type()});
        match files {
            Some(files) => entry["uri"] = json!(files[index]),
            None => {
                let bytes = image.bytes.clone();
                let view = document.view(bytes.len(), None, move || bytes.to_vec());
                entry["bufferView"] = json!(view);
            }
        }
        document.root.push::<Image>(from_json(&entry)?);
        let texture = json!({"name": image.name, "sampler": 0, "source": index});
        document.root.push::<Texture>(from_json(&texture)?);
    }
    for appearance in &appearances.list {
        let material = material(appearance, document);
        document.root.push::<Material>(from_json(&material)?);
    }
    Ok(())
}

fn material(appearance: &Appearance, document: &mut OutputDocument) -> Value {
    let brightest = appearance.emission.max_element().max(1.0);
    let mut material = json!({
        "name": appearance.name,
        "doubleSided": true,
        "emissiveFactor": (appearance.emission / brightest).to_array(),
        "pbrMetallicRoughness": {
            "baseColorFactor": appearance.color.extend(appearance.opacity).to_array(),
            "metallicFactor": 0,
            "roughnessFactor": appearance.roughness,
        },
    });
    if let Some(image) = appearance.image {
        material["pbrMetallicRoughness"]["baseColorTexture"] = json!({"index": image});
    }
    if let Some(image) = appearance.normal_map {
        material["normalTexture"] = json!({"index": image});
    }
    if appearance.opacity < 1.0 {
        material["alphaMode"] = json!("BLEND");
    } else if let Some(cutoff) = appearance.alpha_cutoff {
        material["alphaMode"] = json!("MASK");
        material["alphaCutoff"] = json!(cutoff);
    }

    let mut extend = |name: &str, value: Value| {
        document.use_extension(name);
        material["extensions"][name] = value;
    };
    if appearance.specular < 0.5 {
        extend(
            "KHR_materials_specular",
            json!({"specularFactor": 2.0 * appearance.specular}),
        );
    }
    if brightest > 1.0 {
        extend(
            "KHR_materials_emissive_strength",
            json!({"emissiveStrength": brightest}),
        );
    }
    if appearance.translucency > 0.0 {
        let mut transmission = json!({
            "diffuseTransmissionFactor": appearance.translucency,
            "diffuseTransmissionColorFactor": appearance.color.to_array(),
        });
        if let Some(image) = appearance.image {
            transmission["diffuseTransmissionColorTexture"] = json!({"index": image});
        }
        extend("KHR_materials_diffuse_transmission", transmission);
    }
    material
}
