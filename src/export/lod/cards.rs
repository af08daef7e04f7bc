//! Flat cards that stand in for a cluster of leaves and twigs, or for a whole plant.

use std::sync::Arc;

use glam::{Vec2, Vec3};
use rayon::prelude::*;

use super::atlas::Packing;
use super::fragments::{Fragment, Spread};
use super::tile::{Canvas, Tile};
use crate::base::error::Result;
use crate::base::job::Job;
use crate::export::prepare::bake::{Anatomy, Organ, Part, Skin};
use crate::export::prepare::geometry::Geometry;

/// A cluster thinner than this share of its width needs only one card.
const FLAT: f32 = 0.1;
/// The fragments whose outlines decide how a cluster's cards lie.
const SAMPLE: usize = 256;

/// A rectangle that shows what its fragments look like from straight ahead.
pub(super) struct Card<'a> {
    pub fragments: &'a [Fragment],
    /// Its bottom left corner.
    pub origin: Vec3,
    pub right: Vec3,
    pub up: Vec3,
    pub size: Vec2,
    /// How much its outer corners flutter.
    flutter: f32,
}

impl<'a> Card<'a> {
    /// The least card through `point` that holds all the fragments.
    pub fn fitted(
        fragments: &'a [Fragment],
        organs: &[Organ],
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

/// Two cards that cross along a cluster's longest axis, where its twig mostly lies. Each is
/// foreshortened to a half on average, so together they cover as much as the cluster did.
pub(super) fn cross<'a>(cluster: &'a [Fragment], organs: &[Organ]) -> Vec<Card<'a>> {
    let mut points = Vec::new();
    for fragment in cluster
        .iter()
        .step_by(cluster.len().div_ceil(SAMPLE).max(1))
    {
        let first = points.len();
        fragment.outline(organs, |point, _| points.push((point, 0.0)));
        let weight = fragment.area / (points.len() - first) as f32;
        points[first..]
            .iter_mut()
            .for_each(|point| point.1 = weight);
    }
    let spread = Spread::of(points.iter().copied());
    let [most, middle, least] = spread.axes();
    let planes = [[middle, most], [least, most]].into_iter();
    let mut cards: Vec<Card> = planes
        .map(|[right, up]| {
            // The front faces the sky, for readers that light only one side.
            let right = if right.cross(up).z < 0.0 {
                -right
            } else {
                right
            };
            Card {
                flutter: 0.5,
                ..Card::fitted(cluster, organs, spread.mean, [right, up])
            }
        })
        .collect();
    if cards[1].size.x < FLAT * cards[0].size.x {
        cards.truncate(1);
    }
    cards
}

/// Draws the cards into one image of about `side` pixels square, and makes their triangles.
pub(super) fn bake(
    mut cards: Vec<Card>,
    side: u32,
    anatomy: &Anatomy,
    job: &Job,
) -> Result<Option<Part>> {
    cards.retain(|card| card.size.min_element() > 0.0);
    if cards.is_empty() {
        return Ok(None);
    }
    let sizes: Vec<Vec2> = cards.iter().map(|card| card.size).collect();
    let packing = Packing::of(&sizes, side);
    job.reserve(packing.bytes())?;
    let draw =
        |(card, &place): (&Card, _)| -> Result<Tile> { Canvas::draw(card, place, anatomy, job) };
    let tiles: Vec<Tile> = cards
        .par_iter()
        .zip(&packing.places)
        .map(draw)
        .collect::<Result<_>>()?;
    let mut geometry = Geometry::default();
    for (card, place) in cards.iter().zip(&packing.places) {
        card.append(packing.corners(place), &mut geometry);
    }
    let skin = Skin::Cards(Arc::new(packing.assemble(&tiles, &anatomy.coats)));
    Ok(Some(Part { skin, geometry }))
}
