//! Reads a glTF file's buffers and accessors, checking every index and length.

use base64::Engine;
use gltf_json::accessor::{ComponentType, GenericComponentType};
use gltf_json::buffer::View;
use gltf_json::validation::Checked;
use gltf_json::{Accessor, Index, Root};

use super::resolve_path;
use crate::base::error::{Error, Result};
use crate::nodes::Stage;

pub(super) fn damaged(what: &str) -> Error {
    Error::new(format!("it is damaged: {what}"))
        .hint("export it again; the Khronos glTF validator names the fault")
}

/// A parsed glTF document with its buffers.
pub(super) struct GltfSource {
    pub root: Root,
    buffers: Vec<Vec<u8>>,
}

impl GltfSource {
    pub fn read(name: &str, bytes: &[u8], stage: &dyn Stage) -> Result<GltfSource> {
        let (json, mut binary) = match bytes.strip_prefix(b"glTF") {
            Some(rest) => {
                chunks(rest).ok_or_else(|| damaged("it ends too soon, or is not glTF 2"))?
            }
            None => (
                bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes),
                None,
            ),
        };
        let json: serde_json::Value =
            serde_json::from_slice(json).map_err(|cause| damaged(&cause.to_string()))?;
        check_extensions(&json)?;
        let root: Root =
            serde_json::from_value(json).map_err(|cause| damaged(&cause.to_string()))?;
        let buffers = root.buffers.iter().map(|buffer| match &buffer.uri {
            Some(uri) => {
                stage.job().checkpoint()?;
                fetch(name, uri, stage)
            }
            None => Ok(binary.take().unwrap_or_default().to_vec()),
        });
        Ok(GltfSource {
            buffers: buffers.collect::<Result<_>>()?,
            root,
        })
    }

    pub fn view(&self, index: Index<View>) -> Option<&[u8]> {
        let view = self.root.get(index)?;
        let start = view.byte_offset.map_or(0, |offset| offset.0 as usize);
        self.buffers
            .get(view.buffer.value())?
            .get(start..)?
            .get(..view.byte_length.0 as usize)
    }

    /// The first `N` components of each of an accessor's elements.
    pub fn read_accessor<const N: usize>(&self, index: Index<Accessor>) -> Result<Vec<[f64; N]>> {
        if self
            .root
            .get(index)
            .is_some_and(|accessor| accessor.sparse.is_some())
        {
            return Err(
                Error::new("it has sparse accessors, which are not supported")
                    .hint("export it again without them"),
            );
        }
        self.try_read_accessor(index)
            .ok_or_else(|| damaged(&format!("accessor {} does not fit its data", index.value())))
    }

    fn try_read_accessor<const N: usize>(&self, index: Index<Accessor>) -> Option<Vec<[f64; N]>> {
        let accessor = self.root.get(index)?;
        let (Checked::Valid(GenericComponentType(kind)), Checked::Valid(shape)) =
            (accessor.component_type, accessor.type_)
        else {
            return None;
        };
        let (view, count) = (accessor.buffer_view?, accessor.count.0 as usize);
        let (width, length) = (kind.size(), kind.size() * shape.multiplicity());
        let stride = self
            .root
            .get(view)?
            .byte_stride
            .map_or(length, |stride| stride.0)
            .max(length);
        let bytes = self
            .view(view)?
            .get(accessor.byte_offset.map_or(0, |offset| offset.0 as usize)..)?;
        if shape.multiplicity() < N {
            return None;
        }
        let element = |index: usize| {
            let bytes = bytes.get(index * stride..)?.get(..length)?;
            Some(std::array::from_fn(|axis| {
                read_component(&bytes[axis * width..], kind, accessor.normalized)
            }))
        };
        (0..count).map(element).collect()
    }
}

fn check_extensions(json: &serde_json::Value) -> Result<()> {
    let required = json["extensionsRequired"].as_array().into_iter().flatten();
    let is_readable = |name: &str| {
        let known = [
            "KHR_mesh_quantization",
            "EXT_mesh_gpu_instancing",
            "KHR_lights_punctual",
        ];
        known.contains(&name) || name.contains("_materials_") || name.contains("_texture_")
    };
    match required
        .filter_map(|name| name.as_str())
        .find(|name| !is_readable(name))
    {
        Some(name) => Err(Error::new(format!(
            "it needs the extension {name}, which is not supported"
        ))
        .hint("export it again without compression")),
        None => Ok(()),
    }
}

/// The JSON chunk and the binary chunk of a GLB file. `bytes` starts after the magic number.
fn chunks(bytes: &[u8]) -> Option<(&[u8], Option<&[u8]>)> {
    fn chunk(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
        bytes
            .get(8..)?
            .split_at_checked(u32::from_le_bytes(*bytes.first_chunk()?) as usize)
    }
    let (json, rest) = chunk(bytes.strip_prefix(&2_u32.to_le_bytes())?.get(4..)?)?;
    Some((
        json,
        if rest.is_empty() {
            None
        } else {
            Some(chunk(rest)?.0)
        },
    ))
}

fn read_component(bytes: &[u8], kind: ComponentType, is_normalized: bool) -> f64 {
    let (value, full_scale) = match (kind, bytes) {
        (ComponentType::I8, &[a, ..]) => (f64::from(a as i8), 127.0),
        (ComponentType::U8, &[a, ..]) => (a.into(), 255.0),
        (ComponentType::I16, &[a, b, ..]) => (i16::from_le_bytes([a, b]).into(), 32767.0),
        (ComponentType::U16, &[a, b, ..]) => (u16::from_le_bytes([a, b]).into(), 65535.0),
        (ComponentType::U32, &[a, b, c, d, ..]) => (u32::from_le_bytes([a, b, c, d]).into(), 1.0),
        (ComponentType::F32, &[a, b, c, d, ..]) => (f32::from_le_bytes([a, b, c, d]).into(), 1.0),
        _ => (f64::NAN, 1.0),
    };
    if is_normalized {
        value / full_scale
    } else {
        value
    }
}

/// The bytes of a `data:` URI, or of a file beside the model `name`.
pub(super) fn fetch(name: &str, uri: &str, stage: &dyn Stage) -> Result<Vec<u8>> {
    if let Some((_, data)) = uri
        .strip_prefix("data:")
        .and_then(|rest| rest.split_once(";base64,"))
    {
        return base64::engine::general_purpose::STANDARD
            .decode(data)
            .map_err(|cause| damaged(&cause.to_string()));
    }
    if uri.contains("://") {
        return Err(
            Error::new(format!("it refers to {uri:.80}, which is not a file"))
                .hint("export it as one GLB file"),
        );
    }
    let mut pieces = uri.split('%');
    let mut path = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        match piece
            .get(..2)
            .and_then(|digits| u8::from_str_radix(digits, 16).ok())
        {
            Some(byte) => path.extend([byte].into_iter().chain(piece[2..].bytes())),
            None => path.extend("%".bytes().chain(piece.bytes())),
        }
    }
    let file = resolve_path(name, &String::from_utf8_lossy(&path));
    stage.files().read(&file, stage.job())
}
