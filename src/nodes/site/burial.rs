//! Warnings for plants and cameras that lie under the ground or the water. They are checked once the
//! scene is complete, since the terrain may come later in the text.

use glam::{DAffine3, DVec2, DVec3};
use rustc_hash::{FxHashMap, FxHashSet};

use super::ground::TerrainGround;
use crate::base::error::{Diagnostic, Span};
use crate::nodes::{Cache, NodeRole};
use crate::scene::{Camera, Projection};

#[derive(Default)]
pub(super) struct Burials {
    /// The foot of the first shape that each place in the text has drawn by hand.
    feet: Vec<(DVec3, NodeRole, Span)>,
    seen: FxHashSet<Span>,
    /// What counts in place of a foot, in the turtle's frame: the highest point of a `Model`, which
    /// may have cellars, and the first copy of an `Arrange` that has found no terrain.
    pub own_points: FxHashMap<Span, DVec3>,
    /// Each camera's index in the scene, and its place in the text.
    pub cameras: Vec<(usize, Span)>,
    pub lakes: Vec<Lake>,
}

pub(super) struct Lake {
    pub level: f64,
    /// The rectangles that it covers, each as its lowest and highest corner.
    pub rectangles: Vec<(DVec2, DVec2)>,
}

/// Notes that the node at `span` has drawn something, with the turtle at `frame` in the world.
#[inline]
pub(crate) fn note_standing(frame: DAffine3, role: NodeRole, span: Span, cache: &mut Cache) {
    let burials = cache.of::<Burials>();
    if burials.seen.insert(span) {
        let point = match role {
            NodeRole::Plain => Some(DVec3::ZERO),
            _ => burials.own_points.get(&span).copied(),
        };
        let foot = point.map(|point| (frame.transform_point3(point), role, span));
        burials.feet.extend(foot);
    }
}

/// One warning for the first buried shape, and one for each camera that is under ground or water.
pub(crate) fn burial_warnings(cameras: &[Camera], cache: &mut Cache) -> Vec<Diagnostic> {
    /// In metres. Roots and foundations may start a little below the surface.
    const MAX_DEPTH: f64 = 1.0;
    let ground = TerrainGround::last(cache);
    let height =
        |position: DVec3| Some(ground.as_ref()?.height_and_gradient(position.truncate())?.0);
    let Burials {
        feet,
        cameras: declared,
        lakes,
        ..
    } = cache.of();
    let buried = feet.iter().find_map(|&(foot, role, span)| {
        let depth = Some(height(foot)? - foot.z).filter(|&depth| depth > MAX_DEPTH)?;
        let hint = match role {
            NodeRole::Wrapper => {
                "put the Terrain before this Arrange, and outside any brackets".into()
            }
            _ => format!(
                "stand it on the ground: Arrange(at = {{{}, {}}}) -multiply-> …",
                foot.x as f32 + 0.0,
                foot.y as f32 + 0.0
            ),
        };
        Some(
            Diagnostic::new(format!("this stands {depth:.1} m under the ground"))
                .hint(hint)
                .at(span),
        )
    });
    let hidden = declared.iter().filter_map(|&(index, span)| {
        let at = Some(&cameras[index])
            .filter(|camera| !matches!(camera.projection, Projection::Plan { .. }))?
            .at;
        let covers = |lake: &&Lake| {
            lake.level > at.z
                && lake
                    .rectangles
                    .iter()
                    .any(|&(low, high)| at.truncate().clamp(low, high) == at.truncate())
        };
        let (surface, what, hint) = match (
            height(at).filter(|&height| height > at.z),
            lakes.iter().find(covers),
        ) {
            (_, Some(lake)) => (
                lake.level,
                "water",
                format!(
                    "give it a height, as in at = {{{}, {}, {}}}",
                    at.x as f32,
                    at.y as f32,
                    lake.level as f32 + 1.5
                ),
            ),
            (Some(height), None) => (
                height,
                "ground",
                format!(
                    "leave out the height for eye level: at = {{{}, {}}}",
                    at.x as f32, at.y as f32
                ),
            ),
            (None, None) => return None,
        };
        Some(
            Diagnostic::new(format!(
                "this Camera stands {:.1} m under the {what}",
                surface - at.z
            ))
            .hint(hint)
            .at(span),
        )
    });
    buried.into_iter().chain(hidden).collect()
}
