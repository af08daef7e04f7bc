//! Inherited materials and colours. They are stored on instances, so that copies of any colour
//! share their geometry.
//!
//! XL has two channels of inheritance: a shape takes the shader of its nearest ancestor, while an
//! `F` takes the turtle's colour. A [`Paint`] says how a section of the scene changes both.

use glam::{Vec3, Vec3A};

use super::MaterialId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct PaintId(pub u32);

impl PaintId {
    /// The id of [`Paint::INHERIT`].
    pub const INHERIT: PaintId = PaintId(0);
}

/// An 8-bit sRGB colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Srgb(pub [u8; 3]);

impl Srgb {
    pub const fn from_hex(rgb: u32) -> Srgb {
        Srgb([(rgb >> 16) as u8, (rgb >> 8) as u8, rgb as u8])
    }

    /// The nearest colour to a linear one, clamped.
    pub fn from_linear(color: Vec3) -> Srgb {
        let level = |channel: f32| (Srgb::encode(channel) * 255.0).round() as u8;
        Srgb(color.to_array().map(level))
    }

    /// The sRGB transfer function, from a linear value to an encoded one; both run from 0 to 1.
    #[inline]
    pub fn encode(linear: f32) -> f32 {
        if linear <= 0.003_130_8 {
            12.92 * linear
        } else {
            1.055 * linear.powf(1.0 / 2.4) - 0.055
        }
    }

    #[inline]
    pub fn linear(self) -> Vec3 {
        static TABLE: std::sync::LazyLock<[f32; 256]> = std::sync::LazyLock::new(|| {
            let decode = |c: f32| {
                if c <= 0.040_45 {
                    c / 12.92
                } else {
                    ((c + 0.055) / 1.055).powf(2.4)
                }
            };
            std::array::from_fn(|level| decode(level as f32 / 255.0))
        });
        Vec3::from(self.0.map(|level| TABLE[usize::from(level)]))
    }
}

/// A shape's resolved material and colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Surface {
    pub material: MaterialId,
    /// Overrides the material's own colour.
    pub color: Option<Srgb>,
}

/// Where one channel of inheritance gets its material, with an optional colour override.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum MaterialBinding {
    FromShapes(Option<Srgb>),
    FromTurtle(Option<Srgb>),
    Explicit(Surface),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Paint {
    /// The binding that shapes are drawn with.
    pub shapes: MaterialBinding,
    /// The binding that an `F` copies to `shapes` before it draws.
    pub turtle: MaterialBinding,
}

impl Paint {
    /// Changes nothing.
    pub const INHERIT: Paint = Paint {
        shapes: MaterialBinding::FromShapes(None),
        turtle: MaterialBinding::FromTurtle(None),
    };

    /// An ordinary material for shapes, which leaves the turtle's colour alone.
    pub fn shader(material: MaterialId) -> Paint {
        Paint {
            shapes: MaterialBinding::Explicit(Surface {
                material,
                color: None,
            }),
            ..Paint::INHERIT
        }
    }

    /// A material for shapes and `F`s alike.
    pub fn material(material: MaterialId) -> Paint {
        let binding = MaterialBinding::Explicit(Surface {
            material,
            color: None,
        });
        Paint {
            shapes: binding,
            turtle: binding,
        }
    }

    /// A colour for shapes and `F`s alike, which keep their materials.
    pub fn color(color: Srgb) -> Paint {
        Paint {
            shapes: MaterialBinding::FromShapes(Some(color)),
            turtle: MaterialBinding::FromTurtle(Some(color)),
        }
    }

    /// Composes this paint with `inner`, which lies nearer to the shape. This is associative.
    #[inline]
    pub fn then(self, inner: Paint) -> Paint {
        let resolve = |binding: MaterialBinding| match binding {
            MaterialBinding::FromShapes(color) => self.shapes.with_color(color),
            MaterialBinding::FromTurtle(color) => self.turtle.with_color(color),
            MaterialBinding::Explicit(_) => binding,
        };
        Paint {
            shapes: resolve(inner.shapes),
            turtle: resolve(inner.turtle),
        }
    }

    /// A shape's surface, given that `self` is the composed paint from the root down to the shape.
    #[inline]
    pub fn surface(self) -> Surface {
        const TURTLE_YELLOW: Srgb = Srgb::from_hex(0xffff55);
        let material = MaterialId::DEFAULT;
        match self.shapes {
            MaterialBinding::FromShapes(color) => Surface { material, color },
            MaterialBinding::FromTurtle(color) => Surface {
                material,
                color: color.or(Some(TURTLE_YELLOW)),
            },
            MaterialBinding::Explicit(surface) => surface,
        }
    }
}

impl MaterialBinding {
    #[inline]
    fn with_color(self, color_override: Option<Srgb>) -> MaterialBinding {
        match self {
            MaterialBinding::FromShapes(color) => {
                MaterialBinding::FromShapes(color_override.or(color))
            }
            MaterialBinding::FromTurtle(color) => {
                MaterialBinding::FromTurtle(color_override.or(color))
            }
            MaterialBinding::Explicit(Surface { material, color }) => {
                MaterialBinding::Explicit(Surface {
                    material,
                    color: color_override.or(color),
                })
            }
        }
    }
}

/// The luminance of a linear sRGB colour.
#[inline]
pub(crate) fn luminance(color: Vec3A) -> f32 {
    color.dot(Vec3A::new(0.2126, 0.7152, 0.0722))
}
