//! Impostor cards: textured quads that replace a cluster of leaves and twigs, or a whole plant.

use std::sync::Arc;

use glam::{Vec2, Vec3};
use rayon::prelude::*;

use super::atlas::AtlasPacking;
use super::fragments::{Fragment, PointMoments};
use super::rasterizer::{CardRasterizer, CardTile};
use crate::base::error::Result;
use crate::base::job::Job;
use crate::export::prepare::bake::{FlatModel, MaterialSource, OrganInstance, Submesh};
use crate::export::prepare::geometry::Geometry;

/// A cluster thinner than this fraction of its width needs only one card.
const FLATNESS_THRESHOLD: f32 = 0.1;
/// The maximum number of fragments that are sampled to orient a cluster's cards.
const MAX_SAMPLED_FRAGMENTS: usize = 256;

/// A rectangle that shows an orthographic projection of its fragments.
pub(super) struct Card<'a> {
    pub fragments: &'a [Fragment],
    /// The bottom left corner.
    pub origin: Vec3,
    pub right: Vec3,
    pub up: Vec3,
    pub size: Vec2,
    /// The flutter weight of the corners farthest from the plant's base.
    flutter: f32,
}

impl<'a> Card<'a> {
    /// The smallest card through `point`, with these axes, that covers all the fragments.
    pub fn fitted(
        fragments: &'a [Fragment],
        organs: &[OrganInstance],
        point: Vec3,
        [right, up]: [Vec3; 2],
    ) -> Self {
        let (mut min, mut max) = (Vec2::MAX, Vec2::MIN);
        for fragment in fragments {
            fragment.outline(organs, |at, radius| {
                let flat = Vec2::new((at - point).dot(right), (at - point).dot(up));
                (min, max) = (min.min(flat - radius), max.max(flat + radius));
            });
        }
        Card {
            fragments,
            origin: point + min.x * right + min.y * up,
            right,
            up,
            size: max - min,
            flutter: 0.0,
        }
    }

    pub fn normal(&self) -> Vec3 {
        self.right.cross(self.up)
    }

    pub fn point(&self, flat: Vec2) -> Vec3 {
        self.origin + flat.x * self.right + flat.y * self.up
    }

    fn append(&self, [low, high]: [Vec2; 2], geometry: &mut Geometry) {
        let corners = [Vec2::ZERO, Vec2::X, Vec2::ONE, Vec2::Y];
        let distances = corners.map(|corner| self.point(corner * self.size).length());
        let nearest = distances.into_iter().fold(f32::MAX, f32::min);
        let first = geometry.positions.len() as u32;
        for (corner, distance) in corners.into_iter().zip(distances) {
            let flutter = self.flutter * ((distance - nearest) / self.size.length()).min(1.0);
            geometry.push(
                self.point(corner * self.size),
                self.normal(),
                low + corner * (high - low),
                flutter,
            );
        }
        geometry
            .triangles
            .extend([[0, 1, 2], [0, 2, 3]].map(|triangle| triangle.map(|at| first + at)));
    }
}

/// Two cards that cross along a cluster's major axis, where its twig usually lies; or one card if
/// the cluster is flat. Each is foreshortened to a half on average, so together they cover as much
/// as the cluster did.
pub(super) fn crossed_pair<'a>(cluster: &'a [Fragment], organs: &[OrganInstance]) -> Vec<Card<'a>> {
    let mut points = Vec::new();
    for fragment in cluster
        .iter()
        .step_by(cluster.len().div_ceil(MAX_SAMPLED_FRAGMENTS).max(1))
    {
        let first = points.len();
        fragment.outline(organs, |point, _| points.push((point, 0.0)));
        let weight = fragment.area / (points.len() - first) as f32;
        points[first..]
            .iter_mut()
            .for_each(|point| point.1 = weight);
    }
    let moments = PointMoments::of(points.iter().copied());
    let [major, middle, minor] = moments.principal_axes();
    let planes = [[middle, major], [minor, major]].into_iter();
    let mut cards: Vec<Card> = planes
        .map(|[right, up]| {
            // The front faces the sky, for importers that light only one side.
            let right = if right.cross(up).z < 0.0 {
                -right
            } else {
                right
            };
            Card {
                flutter: 0.5,
                ..Card::fitted(cluster, organs, moments.mean, [right, up])
            }
        })
        .collect();
    if cards[1].size.x < FLATNESS_THRESHOLD * cards[0].size.x {
        cards.truncate(1);
    }
    cards
}

/// Rasterises the cards into an atlas of about `side` pixels square, and builds their triangles.
pub(super) fn bake(
    mut cards: Vec<Card>,
    side: u32,
    model: &FlatModel,
    job: &Job,
) -> Result<Option<Submesh>> {
    cards.retain(|card| card.size.min_element() > 0.0);
    if cards.is_empty() {
        return Ok(None);
    }
    let sizes: Vec<Vec2> = cards.iter().map(|card| card.size).collect();
    let packing = AtlasPacking::of(&sizes, side);
    job.reserve(packing.bytes())?;
    let draw = |(card, &rect): (&Card, _)| -> Result<CardTile> {
        CardRasterizer::draw(card, rect, model, job)
    };
    let tiles: Vec<CardTile> = cards
        .par_iter()
        .zip(&packing.rects)
        .map(draw)
        .collect::<Result<_>>()?;
    let mut geometry = Geometry::default();
    for (card, rect) in cards.iter().zip(&packing.rects) {
        card.append(packing.uv_corners(rect), &mut geometry);
    }
    let material = MaterialSource::Cards(Arc::new(packing.assemble(&tiles, &model.slots)));
    Ok(Some(Submesh { material, geometry }))
}
