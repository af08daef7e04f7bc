//! Land cover: the data that decide what a terrain's surface looks like.

use std::sync::LazyLock;

use super::{Finish, MaterialId, Scene, Shape, ShapeId, Surface, TextureId};

/// A terrain's land cover. Its maps span the terrain's cells, with north at the top.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Landcover {
    pub cover: Option<CoverMap>,
    /// An aerial photograph.
    pub image: Option<TextureId>,
    /// 0 for spring, 1 for summer, 2 for autumn, 3 for winter.
    pub season: u8,
}

impl Default for Landcover {
    fn default() -> Self {
        Landcover {
            cover: None,
            image: None,
            season: 1,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct CoverMap {
    pub columns: usize,
    pub rows: usize,
    /// Row by row from the north-west.
    pub cells: Vec<Cover>,
}

/// A land cover class.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Cover {
    /// Grass, but litter under trees and rock where it is steep.
    #[default]
    Natural,
    Grass,
    Forest,
    Scrub,
    Crops,
    Soil,
    Rock,
    Sand,
    Water,
    Paved,
    Snow,
}

impl Landcover {
    /// One class of cover everywhere.
    pub fn all(cover: Cover, season: u8) -> Landcover {
        Landcover {
            cover: Some(CoverMap {
                columns: 1,
                rows: 1,
                cells: vec![cover],
            }),
            image: None,
            season,
        }
    }
}

impl Scene {
    /// The land cover, if this shape with this surface is natural ground. A terrain that was given
    /// no material counts as natural ground.
    #[inline]
    pub(crate) fn landcover(&self, shape: ShapeId, surface: Surface) -> Option<&Landcover> {
        static UNKNOWN: LazyLock<Landcover> = LazyLock::new(Landcover::default);
        if surface.color.is_some() {
            return None;
        }
        match &self.material(surface.material).finish {
            Finish::Ground(landcover) => Some(landcover),
            _ if surface.material != MaterialId::DEFAULT => None,
            _ => matches!(self.shape(shape), Shape::Ground(_)).then(|| &*UNKNOWN),
        }
    }
}
