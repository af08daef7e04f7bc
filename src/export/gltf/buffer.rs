//! The JSON document of a glTF file, with the binary data that it points into.

use std::io::Write;

use bytemuck::Pod;
use glam::Vec3;
use gltf_json::accessor::{ComponentType, GenericComponentType, Type};
use gltf_json::buffer::{Target, View};
use gltf_json::validation::Checked::Valid;
use gltf_json::{Accessor, Buffer, Index, Node, Root};
use serde_json::{Value, json};

use crate::error::{Error, Result};
use crate::export::bundle::Written;

#[derive(Default)]
pub(super) struct Document {
    pub root: Root,
    /// The nodes as JSON, separated by commas. As values they would take several times the memory.
    nodes: Vec<u8>,
    node_count: u32,
    /// The contents of each buffer view, padded to a multiple of four bytes.
    views: Vec<Vec<u8>>,
    pub binary_length: usize,
}

/// How the numbers of an accessor are to be read.
#[derive(Clone, Copy)]
pub(super) struct Numbers {
    pub component: ComponentType,
    pub shape: Type,
    pub target: Option<Target>,
}

impl Numbers {
    pub const fn vertex(shape: Type) -> Numbers {
        Numbers {
            component: ComponentType::F32,
            shape,
            target: Some(Target::ArrayBuffer),
        }
    }
}

impl Document {
    pub fn node(&mut self, node: &Node) -> Result<Index<Node>> {
        if self.node_count > 0 {
            self.nodes.push(b',');
        }
        serde_json::to_writer(&mut self.nodes, node).map_err(unencodable)?;
        self.node_count += 1;
        Ok(Index::new(self.node_count - 1))
    }

    pub fn view(&mut self, bytes: &[u8], target: Option<Target>) -> Index<View> {
        let view = self.root.push(View {
            buffer: Index::new(0),
            byte_length: bytes.len().into(),
            byte_offset: Some(self.binary_length.into()),
            byte_stride: None,
            name: None,
            target: target.map(Valid),
            extensions: None,
            extras: None,
        });
        let padding = &[0; 3][..bytes.len().next_multiple_of(4) - bytes.len()];
        self.binary_length += bytes.len() + padding.len();
        self.views.push([bytes, padding].concat());
        view
    }

    pub fn accessor<T: Pod>(&mut self, values: &[T], numbers: Numbers) -> Index<Accessor> {
        let view = self.view(bytemuck::cast_slice(values), numbers.target);
        self.root.push(Accessor {
            buffer_view: Some(view),
            byte_offset: None,
            count: values.len().into(),
            component_type: Valid(GenericComponentType(numbers.component)),
            type_: Valid(numbers.shape),
            // The only signed integers that are written are the parts of rotations.
            normalized: numbers.component == ComponentType::I16,
            min: None,
            max: None,
            name: None,
            sparse: None,
            extensions: None,
            extras: None,
        })
    }

    /// An accessor that states its bounds, as one of positions must.
    pub fn points(&mut self, points: &[Vec3], numbers: Numbers) -> Index<Accessor> {
        let index = self.accessor(points, numbers);
        let accessor = &mut self.root.accessors[index.value()];
        let bound = |pick| {
            points
                .iter()
                .copied()
                .reduce(pick)
                .map(|bound: Vec3| json!(bound.to_array()))
        };
        accessor.min = bound(Vec3::min as fn(Vec3, Vec3) -> Vec3);
        accessor.max = bound(Vec3::max);
        index
    }

    pub fn indices(&mut self, triangles: &[[u32; 3]], vertices: usize) -> Index<Accessor> {
        let numbers = |component| Numbers {
            component,
            shape: Type::Scalar,
            target: Some(Target::ElementArrayBuffer),
        };
        let indices = triangles.as_flattened();
        // Index 65535 would restart a strip, so it is not allowed.
        if vertices <= usize::from(u16::MAX) {
            let short: Vec<u16> = indices.iter().map(|&index| index as u16).collect();
            self.accessor(&short, numbers(ComponentType::U16))
        } else {
            self.accessor(indices, numbers(ComponentType::U32))
        }
    }

    /// Lists an extension as used.
    pub fn uses(&mut self, extension: &str) {
        if !self
            .root
            .extensions_used
            .iter()
            .any(|used| used == extension)
        {
            self.root.extensions_used.push(extension.to_owned());
        }
    }

    /// The whole document, padded to a multiple of four bytes. `uri` is where its buffer lies.
    pub fn json(&mut self, uri: Option<String>) -> Result<Vec<u8>> {
        if self.binary_length > 0 {
            self.root.push(Buffer {
                byte_length: self.binary_length.into(),
                name: None,
                uri,
                extensions: None,
                extras: None,
            });
        }
        let mut json = self.root.to_vec().map_err(unencodable)?;
        if self.node_count > 0 {
            json.pop();
            json.extend(b",\"nodes\":[");
            json.extend(std::mem::take(&mut self.nodes));
            json.extend(b"]}");
        }
        json.resize(json.len().next_multiple_of(4), b' ');
        Ok(json)
    }

    pub fn write_binary(&self, out: &mut dyn Write) -> Written {
        Ok(self.views.iter().try_for_each(|view| out.write_all(view))?)
    }

    /// The length of a GLB with this document's data.
    pub fn glb_length(&self, json: &[u8]) -> usize {
        let binary = if self.binary_length > 0 {
            8 + self.binary_length
        } else {
            0
        };
        12 + 8 + json.len() + binary
    }

    /// Writes a GLB, which must be shorter than 4 GiB.
    pub fn write_glb(&self, json: &[u8], out: &mut dyn Write) -> Written {
        let word = |number: usize| (number as u32).to_le_bytes();
        let header = [
            *b"glTF",
            word(2),
            word(self.glb_length(json)),
            word(json.len()),
            *b"JSON",
        ];
        out.write_all(header.as_flattened())?;
        out.write_all(json)?;
        if self.binary_length > 0 {
            out.write_all([word(self.binary_length), *b"BIN\0"].as_flattened())?;
        }
        self.write_binary(out)
    }
}

/// One of `gltf_json`'s types that has no default, from the fields that matter.
pub(super) fn from_json<T: serde::de::DeserializeOwned>(value: &Value) -> Result<T> {
    serde_json::from_str(&value.to_string()).map_err(unencodable)
}

fn unencodable(cause: serde_json::Error) -> Error {
    Error::new(format!("cannot describe the scene in glTF: {cause}"))
        .hint("look for a number that is too large for single precision")
}
