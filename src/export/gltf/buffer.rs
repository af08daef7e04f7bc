//! The JSON document of a glTF file, with the binary data that it points into.

use std::io::{self, Write};

use bytemuck::Pod;
use glam::Vec3;
use gltf_json::accessor::{ComponentType, GenericComponentType, Type};
use gltf_json::buffer::{Target, View};
use gltf_json::validation::Checked::Valid;
use gltf_json::{Accessor, Buffer, Index, Node, Root};
use serde_json::{Value, json};

use crate::base::error::{Error, Result};
use crate::base::job::Job;
use crate::export::bundle::Written;

/// The nodes are kept in pieces of about this many bytes, so that none is ever copied.
const PIECE_BYTES: usize = 1 << 20;

/// Writes the contents of a buffer view.
type Contents = Box<dyn Fn(&mut dyn Write) -> io::Result<()>>;

#[derive(Default)]
pub(super) struct Document {
    pub root: Root,
    /// The nodes as JSON, separated by commas. As values they would take several times the memory.
    nodes: Json,
    node_count: u32,
    /// One for each buffer view. A mesh's numbers are only put into glTF's form as they are written.
    contents: Vec<Contents>,
    pub binary_length: usize,
}

/// Text in pieces.
#[derive(Default)]
pub(super) struct Json(Vec<Vec<u8>>);

impl Json {
    fn length(&self) -> usize {
        self.0.iter().map(Vec::len).sum()
    }

    fn push(&mut self, text: &[u8]) {
        match self.0.last_mut() {
            Some(last) if last.len() + text.len() <= PIECE_BYTES => last.extend(text),
            _ => {
                let mut piece = Vec::with_capacity(PIECE_BYTES);
                piece.extend(text);
                self.0.push(piece);
            }
        }
    }

    pub fn write(&self, out: &mut dyn Write, job: &Job) -> Written {
        for piece in &self.0 {
            job.checkpoint()?;
            out.write_all(piece)?;
        }
        Ok(())
    }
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
            self.nodes.push(b",");
        }
        self.nodes
            .push(&serde_json::to_vec(node).map_err(unencodable)?);
        self.node_count += 1;
        Ok(Index::new(self.node_count - 1))
    }

    /// A view of the `count` values that `make` will give.
    pub fn view<T: Pod>(
        &mut self,
        count: usize,
        target: Option<Target>,
        make: impl Fn() -> Vec<T> + 'static,
    ) -> Index<View> {
        let length = count * size_of::<T>();
        let view = self.root.push(View {
            buffer: Index::new(0),
            byte_length: length.into(),
            byte_offset: Some(self.binary_length.into()),
            byte_stride: None,
            name: None,
            target: target.map(Valid),
            extensions: None,
            extras: None,
        });
        let padding = length.next_multiple_of(4) - length;
        self.binary_length += length + padding;
        self.contents.push(Box::new(move |out| {
            out.write_all(bytemuck::cast_slice(&make()))?;
            out.write_all(&[0; 3][..padding])
        }));
        view
    }

    /// An accessor of values that are at hand.
    pub fn values<T: Pod>(&mut self, values: Vec<T>, numbers: Numbers) -> Index<Accessor> {
        self.accessor(values.len(), numbers, move || values.clone())
    }

    /// An accessor of the `count` values that `make` will give.
    pub fn accessor<T: Pod>(
        &mut self,
        count: usize,
        numbers: Numbers,
        make: impl Fn() -> Vec<T> + 'static,
    ) -> Index<Accessor> {
        let view = self.view(count, numbers.target, make);
        self.root.push(Accessor {
            buffer_view: Some(view),
            byte_offset: None,
            count: count.into(),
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
    pub fn points(
        &mut self,
        numbers: Numbers,
        make: impl Fn() -> Vec<Vec3> + 'static,
    ) -> Index<Accessor> {
        let points = make();
        let index = self.accessor(points.len(), numbers, make);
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

    /// An accessor of the `count` indices, among so many `vertices`, that `make` will give.
    pub fn indices(
        &mut self,
        count: usize,
        vertices: usize,
        make: impl Fn() -> Vec<u32> + 'static,
    ) -> Index<Accessor> {
        let numbers = |component| Numbers {
            component,
            shape: Type::Scalar,
            target: Some(Target::ElementArrayBuffer),
        };
        // Index 65535 would restart a strip, so it is not allowed.
        if vertices <= usize::from(u16::MAX) {
            let short = move || make().into_iter().map(|index| index as u16).collect();
            self.accessor::<u16>(count, numbers(ComponentType::U16), short)
        } else {
            self.accessor(count, numbers(ComponentType::U32), make)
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
    pub fn json(&mut self, uri: Option<String>) -> Result<Json> {
        if self.binary_length > 0 {
            self.root.push(Buffer {
                byte_length: self.binary_length.into(),
                name: None,
                uri,
                extensions: None,
                extras: None,
            });
        }
        let mut json = Json(vec![self.root.to_vec().map_err(unencodable)?]);
        if self.node_count > 0 {
            json.0[0].pop();
            json.push(b",\"nodes\":[");
            json.0.append(&mut self.nodes.0);
            json.push(b"]}");
        }
        let length = json.length();
        json.push(&b"   "[..length.next_multiple_of(4) - length]);
        Ok(json)
    }

    pub fn write_binary(&self, out: &mut dyn Write, job: &Job) -> Written {
        for contents in &self.contents {
            job.checkpoint()?;
            contents(out)?;
        }
        Ok(())
    }

    /// The length of a GLB with this document's data.
    pub fn glb_length(&self, json: &Json) -> usize {
        let binary = if self.binary_length > 0 {
            8 + self.binary_length
        } else {
            0
        };
        12 + 8 + json.length() + binary
    }

    /// Writes a GLB, which must be shorter than 4 GiB.
    pub fn write_glb(&self, json: &Json, out: &mut dyn Write, job: &Job) -> Written {
        let word = |number: usize| (number as u32).to_le_bytes();
        let header = [
            *b"glTF",
            word(2),
            word(self.glb_length(json)),
            word(json.length()),
            *b"JSON",
        ];
        out.write_all(header.as_flattened())?;
        json.write(out, job)?;
        if self.binary_length > 0 {
            out.write_all([word(self.binary_length), *b"BIN\0"].as_flattened())?;
        }
        self.write_binary(out, job)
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
