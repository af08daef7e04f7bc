//! The JSON document of a glTF file, with its accessors, buffer views and binary buffer.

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
use crate::export::output_set::WriteResult;

/// The nodes' JSON is kept in segments of about this many bytes, so that it is never reallocated.
const SEGMENT_BYTES: usize = 1 << 20;

/// Writes the contents of a buffer view.
type ViewWriter = Box<dyn Fn(&mut dyn Write) -> io::Result<()>>;

#[derive(Default)]
pub(super) struct OutputDocument {
    pub root: Root,
    /// The nodes as JSON, separated by commas. As `Node` structs they would take several times the
    /// memory.
    nodes: SegmentedJson,
    node_count: u32,
    /// One for each buffer view. Mesh data is converted to glTF's layout only as it is written.
    view_writers: Vec<ViewWriter>,
    pub binary_length: usize,
}

/// JSON text, stored in segments.
#[derive(Default)]
pub(super) struct SegmentedJson(Vec<Vec<u8>>);

impl SegmentedJson {
    fn length(&self) -> usize {
        self.0.iter().map(Vec::len).sum()
    }

    fn push(&mut self, text: &[u8]) {
        match self.0.last_mut() {
            Some(last) if last.len() + text.len() <= SEGMENT_BYTES => last.extend(text),
            _ => {
                let mut segment = Vec::with_capacity(SEGMENT_BYTES);
                segment.extend(text);
                self.0.push(segment);
            }
        }
    }

    pub fn write(&self, out: &mut dyn Write, job: &Job) -> WriteResult {
        for segment in &self.0 {
            job.checkpoint()?;
            out.write_all(segment)?;
        }
        Ok(())
    }
}

/// An accessor's component type, element type and buffer view target.
#[derive(Clone, Copy)]
pub(super) struct AccessorFormat {
    pub component: ComponentType,
    pub element_type: Type,
    pub target: Option<Target>,
}

impl AccessorFormat {
    pub const fn vertex(element_type: Type) -> AccessorFormat {
        AccessorFormat {
            component: ComponentType::F32,
            element_type,
            target: Some(Target::ArrayBuffer),
        }
    }
}

impl OutputDocument {
    pub fn node(&mut self, node: &Node) -> Result<Index<Node>> {
        if self.node_count > 0 {
            self.nodes.push(b",");
        }
        self.nodes
            .push(&serde_json::to_vec(node).map_err(encoding_error)?);
        self.node_count += 1;
        Ok(Index::new(self.node_count - 1))
    }

    /// Adds a buffer view of the `count` values that `make` will return at writing time.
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
        self.view_writers.push(Box::new(move |out| {
            out.write_all(bytemuck::cast_slice(&make()))?;
            out.write_all(&[0; 3][..padding])
        }));
        view
    }

    /// Adds an accessor for values that are already in memory.
    pub fn values<T: Pod>(&mut self, values: Vec<T>, format: AccessorFormat) -> Index<Accessor> {
        self.accessor(values.len(), format, move || values.clone())
    }

    /// Adds an accessor for the `count` values that `make` will return at writing time.
    pub fn accessor<T: Pod>(
        &mut self,
        count: usize,
        format: AccessorFormat,
        make: impl Fn() -> Vec<T> + 'static,
    ) -> Index<Accessor> {
        let view = self.view(count, format.target, make);
        self.root.push(Accessor {
            buffer_view: Some(view),
            byte_offset: None,
            count: count.into(),
            component_type: Valid(GenericComponentType(format.component)),
            type_: Valid(format.element_type),
            // The only signed integers that are written are the components of quaternions.
            normalized: format.component == ComponentType::I16,
            min: None,
            max: None,
            name: None,
            sparse: None,
            extensions: None,
            extras: None,
        })
    }

    /// Adds an accessor with `min` and `max`, which glTF requires for positions.
    pub fn bounded_accessor(
        &mut self,
        format: AccessorFormat,
        make: impl Fn() -> Vec<Vec3> + 'static,
    ) -> Index<Accessor> {
        let points = make();
        let index = self.accessor(points.len(), format, make);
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

    /// Adds an accessor for the `count` indices that `make` will return. They are 16-bit if the
    /// number of `vertices` allows it.
    pub fn indices(
        &mut self,
        count: usize,
        vertices: usize,
        make: impl Fn() -> Vec<u32> + 'static,
    ) -> Index<Accessor> {
        let format = |component| AccessorFormat {
            component,
            element_type: Type::Scalar,
            target: Some(Target::ElementArrayBuffer),
        };
        // glTF forbids index 65535, the primitive restart value.
        if vertices <= usize::from(u16::MAX) {
            let short = move || make().into_iter().map(|index| index as u16).collect();
            self.accessor::<u16>(count, format(ComponentType::U16), short)
        } else {
            self.accessor(count, format(ComponentType::U32), make)
        }
    }

    /// Adds an extension to `extensionsUsed`.
    pub fn use_extension(&mut self, extension: &str) {
        if !self
            .root
            .extensions_used
            .iter()
            .any(|used| used == extension)
        {
            self.root.extensions_used.push(extension.to_owned());
        }
    }

    /// Serialises the document, padded to a multiple of four bytes. `uri` locates its buffer.
    pub fn json(&mut self, uri: Option<String>) -> Result<SegmentedJson> {
        if self.binary_length > 0 {
            self.root.push(Buffer {
                byte_length: self.binary_length.into(),
                name: None,
                uri,
                extensions: None,
                extras: None,
            });
        }
        let mut json = SegmentedJson(vec![self.root.to_vec().map_err(encoding_error)?]);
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

    pub fn write_binary(&self, out: &mut dyn Write, job: &Job) -> WriteResult {
        for write_view in &self.view_writers {
            job.checkpoint()?;
            write_view(out)?;
        }
        Ok(())
    }

    /// The length of a GLB with this document's data.
    pub fn glb_length(&self, json: &SegmentedJson) -> usize {
        let binary = if self.binary_length > 0 {
            8 + self.binary_length
        } else {
            0
        };
        12 + 8 + json.length() + binary
    }

    /// Writes a GLB, which must be shorter than 4 GiB.
    pub fn write_glb(&self, json: &SegmentedJson, out: &mut dyn Write, job: &Job) -> WriteResult {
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

/// Builds a `gltf_json` type that has no `Default` from JSON with only the fields that matter.
pub(super) fn from_json<T: serde::de::DeserializeOwned>(value: &Value) -> Result<T> {
    serde_json::from_str(&value.to_string()).map_err(encoding_error)
}

fn encoding_error(cause: serde_json::Error) -> Error {
    Error::new(format!("cannot describe the scene in glTF: {cause}"))
        .hint("look for a number that is too large for single precision")
}
