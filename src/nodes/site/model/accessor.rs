//! Reads a glTF file's buffers and accessors, sparse ones too.

use base64::Engine;
use glam::DVec3;
use gltf::Document;
use gltf::accessor::{DataType, Item, Iter};
use gltf_json::buffer::View;
use gltf_json::{Accessor, Index, Root};
use rustc_hash::FxHashMap;
use serde_json::Value;

use super::resolve_path;
use crate::base::contain::contain_panics;
use crate::base::error::{Error, Result};
use crate::base::job::Job;
use crate::base::limits::Limit;
use crate::nodes::Stage;

pub(super) fn damaged(what: &str) -> Error {
    Error::new(format!("it is damaged: {what}"))
        .hint("export it again; the Khronos glTF validator names the fault")
}

/// A parsed glTF document with its buffers.
pub(super) struct GltfSource {
    document: Document,
    /// The translations that single precision would spoil, by the index of their node.
    pub far_translations: FxHashMap<usize, DVec3>,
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
        let far_translations = far_translations(&json);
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
            // Validation would refuse quantised meshes, and small faults that do no harm.
            document: Document::from_json_without_validation(root),
            far_translations,
        })
    }

    pub fn root(&self) -> &Root {
        self.document.as_json()
    }

    pub fn view(&self, index: Index<View>) -> Option<&[u8]> {
        let view = self.root().get(index)?;
        let start = view.byte_offset.map_or(0, |offset| offset.0 as usize);
        self.buffers
            .get(view.buffer.value())?
            .get(start..)?
            .get(..view.byte_length.0 as usize)
    }

    /// The first `N` components of each of an accessor's elements.
    pub fn read_accessor<const N: usize>(
        &self,
        index: Index<Accessor>,
        job: &Job,
    ) -> Result<Vec<[f64; N]>> {
        let misfit = || damaged(&format!("accessor {} does not fit its data", index.value()));
        let accessor = self
            .document
            .accessors()
            .nth(index.value())
            .ok_or_else(misfit)?;
        // An accessor without a view holds zeros, however many it claims.
        job.limits
            .check(Limit::Triangles, accessor.count() as u64 / 3)?;
        job.reserve((accessor.count() * (N + 4) * size_of::<f64>()) as u64)?;
        let read = || {
            let numbers = match accessor.data_type() {
                _ if accessor.count() == 0 => Some(Vec::new()),
                DataType::I8 => self.numbers::<i8>(&accessor, 127.0),
                DataType::U8 => self.numbers::<u8>(&accessor, 255.0),
                DataType::I16 => self.numbers::<i16>(&accessor, 32767.0),
                DataType::U16 => self.numbers::<u16>(&accessor, 65535.0),
                DataType::U32 => self.numbers::<u32>(&accessor, 1.0),
                DataType::F32 => self.numbers::<f32>(&accessor, 1.0),
            };
            let width = accessor.dimensions().multiplicity();
            let numbers = numbers
                .filter(|numbers| width >= N && numbers.len() == width * accessor.count())
                .ok_or_else(misfit)?;
            Ok(numbers
                .chunks(width)
                .map(|element| std::array::from_fn(|axis| element[axis]))
                .collect())
        };
        contain_panics(read).map_err(|_| misfit())
    }

    /// All the components of all elements. `full_scale` stands for 1 in a normalised accessor.
    fn numbers<T: Item + Copy + Into<f64>>(
        &self,
        accessor: &gltf::Accessor<'_>,
        full_scale: f64,
    ) -> Option<Vec<f64>> {
        let divisor = if accessor.normalized() {
            full_scale
        } else {
            1.0
        };
        let scaled = |component: T| component.into() / divisor;
        Some(match accessor.dimensions().multiplicity() {
            width if accessor.view().is_none() && accessor.sparse().is_none() => {
                vec![0.0; width * accessor.count()]
            }
            1 => self.elements::<T>(accessor)?.map(scaled).collect(),
            2 => self
                .elements::<[T; 2]>(accessor)?
                .flatten()
                .map(scaled)
                .collect(),
            3 => self
                .elements::<[T; 3]>(accessor)?
                .flatten()
                .map(scaled)
                .collect(),
            4 => self
                .elements::<[T; 4]>(accessor)?
                .flatten()
                .map(scaled)
                .collect(),
            16 => self
                .elements::<[[T; 4]; 4]>(accessor)?
                .flatten()
                .flatten()
                .map(scaled)
                .collect(),
            _ => return None,
        })
    }

    fn elements<T: Item>(&self, accessor: &gltf::Accessor<'_>) -> Option<impl Iterator<Item = T>> {
        let elements = Iter::<T>::new(accessor.clone(), |buffer| {
            self.buffers.get(buffer.index()).map(Vec::as_slice)
        })?;
        Some(elements.take(accessor.count()))
    }
}

/// The nodes' translations that are as large as map coordinates, in double precision.
fn far_translations(json: &Value) -> FxHashMap<usize, DVec3> {
    const FAR: f64 = 8192.0;
    let translation = |node: &Value| {
        let numbers = node["matrix"]
            .as_array()
            .and_then(|matrix| matrix.get(12..15))
            .or(node["translation"].as_array().map(Vec::as_slice))?;
        let number = |axis: usize| numbers.get(axis)?.as_f64();
        Some(DVec3::new(number(0)?, number(1)?, number(2)?))
            .filter(|translation| translation.length() > FAR)
    };
    let nodes = json["nodes"].as_array().into_iter().flatten().enumerate();
    nodes
        .filter_map(|(index, node)| Some((index, translation(node)?)))
        .collect()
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
