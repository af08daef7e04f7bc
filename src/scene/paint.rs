//! Inherited materials and colours. They ride on instances, so that copies of any colour share
//! their geometry.
//!
//! XL inherits along two lines: a shape takes the shader of its nearest ancestor, while an `F`
//! takes the turtle's colour. A [`Paint`] says how a stretch of the scene changes both.

use glam::{Vec3, Vec3A};

use super::MaterialId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct PaintId(pub u32);

impl PaintId {
    /// The id of [`Paint::INHERIT`].
    pub const INHERIT: PaintId = PaintId(0);
}

/// A colour as a screen shows it.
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

    /// The transfer curve, from a linear value to a share of the highest level.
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

/// What a shape finally looks like.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Surface {
    pub material: MaterialId,
    /// Stands in for the material's own colour.
    pub color: Option<Srgb>,
}

/// Where one line of inheritance gets its material, and the colour laid over that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Coat {
    FromShapes(Option<Srgb>),
    FromTurtle(Option<Srgb>),
    Own(Surface),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Paint {
    /// What a shape is drawn with.
    pub shapes: Coat,
    /// What an `F` hands to `shapes` before it draws.
    pub turtle: Coat,
}

impl Paint {
    /// Changes nothing.
    pub const INHERIT: Paint = Paint {
        shapes: Coat::FromShapes(None),
        turtle: Coat::FromTurtle(None),
    };

    /// An ordinary material for shapes, which leaves the turtle's colour alone.
    pub fn shader(material: MaterialId) -> Paint {
        Paint {
            shapes: Coat::Own(Surface {
                material,
                color: None,
            }),
            ..Paint::INHERIT
        }
    }

    /// A material for shapes and `F`s alike.
    pub fn material(material: MaterialId) -> Paint {
        let coat = Coat::Own(Surface {
            material,
            color: None,
        });
        Paint {
            shapes: coat,
            turtle: coat,
        }
    }

    /// A colour for shapes and `F`s alike, which keep their materials.
    pub fn color(color: Srgb) -> Paint {
        Paint {
            shapes: Coat::FromShapes(Some(color)),
            turtle: Coat::FromTurtle(Some(color)),
        }
    }

    /// This paint followed by `inner`, which lies nearer to the shape. It is associative.
    #[inline]
    pub fn then(self, inner: Paint) -> Paint {
        let resolve = |coat: Coat| match coat {
            Coat::FromShapes(color) => self.shapes.colored(color),
            Coat::FromTurtle(color) => self.turtle.colored(color),
            Coat::Own(_) => coat,
        };
        Paint {
            shapes: resolve(inner.shapes),
            turtle: resolve(inner.turtle),
        }
    }

    /// What a shape looks like if this is all the paint from the scene's root down to it.
    #[inline]
    pub fn surface(self) -> Surface {
        const TURTLE_YELLOW: Srgb = Srgb::from_hex(0xffff55);
        let material = MaterialId::DEFAULT;
        match self.shapes {
            Coat::FromShapes(color) => Surface { material, color },
            Coat::FromTurtle(color) => Surface {
                material,
                color: color.or(Some(TURTLE_YELLOW)),
            },
            Coat::Own(surface) => surface,
        }
    }
}

impl Coat {
    #[inline]
    fn colored(self, over: Option<Srgb>) -> Coat {
        match self {
            Coat::FromShapes(color) => Coat::FromShapes(over.or(color)),
            Coat::FromTurtle(color) => Coat::FromTurtle(over.or(color)),
            Coat::Own(Surface { material, color }) => Coat::Own(Surface {
                material,
                color: over.or(color),
            }),
        }
    }
}

/// Of a linear sRGB colour.
#[inline]
pub(crate) fn luminance(color: Vec3A) -> f32 {
    color.dot(Vec3A::new(0.2126, 0.7152, 0.0722))
}
