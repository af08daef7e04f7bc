//! The `Blade` component: meshes for leaves and petals.

mod outline;
pub(super) mod taxon_leaf;

use std::f64::consts::TAU;

use glam::{DAffine3, DVec2, DVec3, Vec2, Vec3};
use rustc_hash::FxHashMap;

use crate::base::error::{Error, Result};
use crate::nodes::framework::component::place_children;
use crate::nodes::framework::declaration::{Bool, Int, finite};
use crate::nodes::framework::geometry::spline::interpolate;
use crate::nodes::framework::geometry::store::{reserve_triangles, store};
use crate::nodes::framework::look::Look;
use crate::nodes::framework::numeric::NumericAttribute;
use crate::nodes::shapes::ShadedNull;
use crate::nodes::{Magnitude, Node, Numeric, Stage, Variable, built_in};
use crate::scene::{Mesh, MeshKind, ShapeId};
use outline::{Named, Outline, OutlineParams};

/// The number of points along a blade at which its curves and formulas are sampled.
const SAMPLES: usize = 9;
/// The number of straight segments in a blade's midrib.
const STEPS: usize = 32;

built_in! {
    /// Draws a leaf or petal along the turtle's head, with its upper side towards +y.
    ///
    /// The outlines are `"ovate"`, `"elliptic"`, `"lanceolate"`, `"obovate"`, `"round"`,
    /// `"deltoid"` (birch), `"cordate"` (lime), `"toothed"`, `"lobed"` (oak), `"palmate"` (maple),
    /// `"linear"` (grass), `"needle"`, `"petal"` and `"strap"` (daisy). On the attributes marked
    /// "along it", a curve or a formula's `p` runs from the base to the tip. A texture lies with
    /// its bottom at the base and its middle on the midrib. Blades that differ only in size share
    /// one mesh. What follows a blade starts at its tip.
    Blade: Node {
        /// Its length, without the stalk.
        length: Magnitude = 1.0, unit "m";
        /// Its greatest width when flat. By default it suits the outline.
        width: Magnitude, unit "m";
        /// A name, or a curve of relative widths from base to tip.
        outline: Outline = "ovate";
        /// The teeth or lobes on each side, or all the lobes of a palmate leaf. Any other outline
        /// gets teeth.
        lobes: Magnitude;
        /// How deeply they are cut, from 0 to 1.
        depth: Magnitude;
        /// The length of its stalk.
        stalk: Magnitude = 0.0, unit "m";
        /// Along it: how far it arches over its whole length, away from its upper side.
        bend: Numeric = 20.0, unit "degrees";
        /// Along it: how far each half is raised at the midrib.
        fold: Numeric = 12.0, unit "degrees";
        /// Along it: how far each half curves up from the midrib to the widest edge.
        curl: Numeric = 0.0, unit "degrees";
        /// Along it: how far it rolls over its whole length.
        twist: Numeric = 0.0, unit "degrees";
        /// Along it: how far its edges ripple, as a share of its width.
        wave: Numeric = 0.0;
        /// How many ripples each edge has.
        waves: Magnitude = 3;
        /// The rows of faces from base to tip. By default there are just enough for its shape.
        segments: Magnitude;
        /// The faces across it; an even number gives it a midrib.
        strips: Magnitude;
        /// With `true`, it has the shape of the leaves of the `Taxon` before it, simple or compound.
        /// Only its length is its own.
        taxon: Bool = false;
    }
    example: "P(0x4f8a2a) RH(180) RL(-20) for (String name: new String[] {\"ovate\", \"lobed\", \"palmate\", \"toothed\"})\n  ([Blade(outline = name, stalk = 0.3)] Translate(1, 0, 0))",
    constructors: [(length), (length, width)],
    act: act,
}

built_in! {
    /// One of a few ready-made leaves of length 1, which `leaf3d(index)` gives.
    Leaf3d as "Leaf3D": ShadedNull {
        /// Which one: ovate, lobed, palmate, toothed, lanceolate, cordate or deltoid, from 0.
        kind: Int = 0;
    }
    constructors: [(kind)],
    act: ready_made,
}

/// All the parameters that shape a blade of length 1. The arrays run from base to tip, and their
/// angles are in degrees.
struct BladeShape {
    outline: Outline,
    params: OutlineParams,
    stalk: f64,
    waves: f64,
    bend: [f64; SAMPLES],
    fold: [f64; SAMPLES],
    curl: [f64; SAMPLES],
    twist: [f64; SAMPLES],
    wave: [f64; SAMPLES],
}

/// Cache of each blade's mesh and tip frame, by [`BladeShape::cache_key`].
#[derive(Default)]
struct BladeCache(FxHashMap<Vec<u64>, (ShapeId, DAffine3)>);

/// The meshes of the taxa's leaves, by [`Variable::Look`] and variety.
#[derive(Default)]
struct TaxonLeaves(FxHashMap<(usize, u64), ShapeId>);

fn act(blade: Blade, stage: &mut dyn Stage) -> Result<()> {
    let length = blade.length().value(stage)?;
    if blade.taxon() {
        draw_taxon_leaf(length, stage)?;
    } else if length != 0.0 {
        let blade_shape = BladeShape::of(blade, length, stage)?;
        let tip = if stage.is_drawing() {
            let (shape, tip) = blade_shape.shape(stage)?;
            stage.draw(shape, DAffine3::from_scale(DVec3::splat(length)))?;
            tip
        } else {
            blade_shape.midrib()[STEPS]
        };
        stage.advance(DAffine3 {
            translation: length * tip.translation,
            ..tip
        });
    }
    place_children(DAffine3::IDENTITY, stage)
}

fn draw_taxon_leaf(length: f64, stage: &mut dyn Stage) -> Result<()> {
    if !stage.is_drawing() || length == 0.0 {
        return Ok(());
    }
    let look = Look::current(stage).ok_or_else(|| {
        Error::new("this Blade has `taxon = true`, but no Taxon comes before it")
            .hint("write Taxon(\"Tilia\") -multiply-> Blade(0.1, taxon = true)")
    })?;
    // Leaves of different lengths also differ in their bend and fold.
    let leaf = &look.taxon.leaf;
    let variety = (length / leaf.length * 10.0) as u64 % 4;
    let key = (stage.get(Variable::Look) as usize, variety);
    let shape = match stage.cache().of::<TaxonLeaves>().0.get(&key) {
        Some(&shape) => shape,
        None => store(taxon_leaf::mesh(leaf, variety)?, stage)?,
    };
    stage.cache().of::<TaxonLeaves>().0.insert(key, shape);
    stage.draw(shape, DAffine3::from_scale(DVec3::splat(length)))
}

fn ready_made(leaf: Leaf3d, stage: &mut dyn Stage) -> Result<()> {
    use Named::{Cordate, Deltoid, Lanceolate, Lobed, Ovate, Palmate, Toothed};
    let kinds = [Ovate, Lobed, Palmate, Toothed, Lanceolate, Cordate, Deltoid];
    let outline = Outline::Named(kinds[leaf.kind().rem_euclid(kinds.len() as i32) as usize]);
    let blade_shape = BladeShape {
        params: outline.default_params(),
        outline,
        stalk: 0.0,
        waves: 0.0,
        bend: [20.0; SAMPLES],
        fold: [12.0; SAMPLES],
        curl: [0.0; SAMPLES],
        twist: [0.0; SAMPLES],
        wave: [0.0; SAMPLES],
    };
    let (shape, _) = blade_shape.shape(stage)?;
    stage.draw(shape, DAffine3::IDENTITY)
}

/// The attribute's values at evenly spaced points from the blade's base to its tip.
fn sample(attribute: NumericAttribute, stage: &mut dyn Stage) -> Result<[f64; SAMPLES]> {
    let (sampler, mut values) = (attribute.sampler(stage)?, [0.0; SAMPLES]);
    for (at, value) in values.iter_mut().enumerate() {
        *value = sampler.along(at as f64 / (SAMPLES - 1) as f64, stage)?;
    }
    Ok(values)
}

fn max_abs(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |max, value| value.abs().max(max))
}

impl BladeShape {
    fn of(blade: Blade, length: f64, stage: &mut dyn Stage) -> Result<BladeShape> {
        // Rounded, so that blades of equal proportions get one cache key despite rounding errors.
        let relative = |size: f64, name| finite((size / length * 1e5).round() / 1e5, name);
        let outline = blade.outline()?;
        let defaults = outline.default_params();
        let (bend, twist) = (sample(blade.bend(), stage)?, sample(blade.twist(), stage)?);
        let (curl, wave) = (sample(blade.curl(), stage)?, sample(blade.wave(), stage)?);
        let waves = blade.waves().value(stage)?;

        // The default tessellation has four segments per ripple, or one per 18° of bend and twist.
        let ripple_segments = if max_abs(&wave) > 0.0 {
            4.0 * waves
        } else {
            0.0
        };
        let curve_segments = (max_abs(&bend).hypot(max_abs(&twist)) / 18.0)
            .max(ripple_segments)
            .min(64.0);
        let strips = defaults.strips as f64 + 2.0 * (max_abs(&curl) / 25.0).ceil().min(6.0);
        let params = OutlineParams {
            width: relative(
                blade.width().value_or(defaults.width * length, stage)?,
                "width",
            )?,
            segments: blade
                .segments()
                .value_or(curve_segments.max(defaults.segments as f64), stage)?
                .round()
                .max(1.0) as usize,
            strips: blade.strips().value_or(strips, stage)?.round().max(1.0) as usize,
            lobes: blade
                .lobes()
                .value_or(defaults.lobes as f64, stage)?
                .round() as usize,
            depth: blade.depth().value_or(defaults.depth, stage)?.min(1.0),
        };
        let stalk = relative(blade.stalk().value(stage)?, "stalk")?;
        let fold = sample(blade.fold(), stage)?;
        Ok(BladeShape {
            outline,
            params,
            stalk,
            waves,
            bend,
            fold,
            curl,
            twist,
            wave,
        })
    }

    fn cache_key(&self) -> Vec<u64> {
        let OutlineParams {
            width,
            segments,
            strips,
            lobes,
            depth,
        } = self.params;
        let (named, widths) = match &self.outline {
            Outline::Named(named) => (*named as usize, &[][..]),
            Outline::Widths(widths) => (usize::MAX, &widths[..]),
            Outline::Margin(points) => (usize::MAX - 1, bytemuck::cast_slice(points)),
        };
        let sizes = [width, depth, self.stalk, self.waves];
        let lists: [&[f64]; 7] = [
            &sizes,
            &self.bend,
            &self.fold,
            &self.curl,
            &self.twist,
            &self.wave,
            widths,
        ];
        let numbers = lists.into_iter().flatten().map(|number| number.to_bits());
        numbers
            .chain([named, segments, strips, lobes].map(|count| count as u64))
            .collect()
    }

    /// The blade's stored mesh and the frame at its tip.
    fn shape(&self, stage: &mut dyn Stage) -> Result<(ShapeId, DAffine3)> {
        let cache_key = self.cache_key();
        if let Some(known) = stage.cache().of::<BladeCache>().0.get(&cache_key) {
            return Ok(*known);
        }
        reserve_triangles(self.outline.max_triangles(self.params), stage)?;
        let midrib = self.midrib();
        let entry = (store(self.mesh(&midrib), stage)?, midrib[STEPS]);
        stage.cache().of::<BladeCache>().0.insert(cache_key, entry);
        Ok(entry)
    }

    /// Frames at equal steps from the end of the stalk to the tip.
    fn midrib(&self) -> Vec<DAffine3> {
        let mut frames = vec![DAffine3::from_translation(self.stalk * DVec3::Z)];
        let step_length = 1.0 / STEPS as f64;
        for step in 0..STEPS {
            let half = |angles| {
                interpolate(angles, (step as f64 + 0.5) * step_length).to_radians() * step_length
                    / 2.0
            };
            let turn = DAffine3::from_rotation_x(half(&self.bend))
                * DAffine3::from_rotation_z(half(&self.twist));
            frames.push(
                frames[step] * turn * DAffine3::from_translation(step_length * DVec3::Z) * turn,
            );
        }
        frames
    }

    /// Maps `x` on the flat blade to the folded, curled and rippled cross-section at `s`, which
    /// runs from 0 at the base to 1 at the tip.
    fn cross_section(&self, x: f64, s: f64) -> DVec2 {
        let fraction = (2.0 * x / self.params.width).abs().min(1.0);
        let fold = interpolate(&self.fold, s).to_radians();
        let arc = interpolate(&self.curl, s).to_radians() * fraction / 2.0;
        let chord = x.abs() * if arc == 0.0 { 1.0 } else { arc.sin() / arc };
        let point = chord * DVec2::from_angle(fold + arc);
        let ripple = (TAU * self.waves * s + x.signum()).sin() * fraction * fraction;
        DVec2::new(
            point.x * x.signum(),
            point.y + ripple * interpolate(&self.wave, s) * self.params.width,
        )
    }

    fn mesh(&self, midrib: &[DAffine3]) -> Mesh {
        let mut mesh = self.outline.flat(self.params);
        for position in &mut mesh.positions {
            let (x, s) = (f64::from(position.x), f64::from(position.z));
            let step = ((s * STEPS as f64).round().max(0.0) as usize).min(STEPS);
            let point = self
                .cross_section(x, s)
                .extend(s - step as f64 / STEPS as f64);
            *position = midrib[step].transform_point3(point).as_vec3();
        }
        let mut mesh = Mesh {
            kind: MeshKind::Sheet,
            ..mesh.with_smooth_normals()
        };
        if self.stalk > 0.0 {
            // The stalk runs a little way into the blade, because the blade's base may be a point.
            let end = midrib[1].translation.as_vec3();
            let side = Vec3::X * (0.012 * self.params.width.min(1.0).sqrt()) as f32;
            let corners = [side, -side, end - 0.8 * side, end + 0.8 * side];
            mesh.add_fan(
                Vec3::Y,
                corners.map(|corner| (corner, Vec2::new(0.5, 0.02))),
            );
        }
        mesh
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::nodes::framework::declaration::FieldType;
    use crate::nodes::tests::harness::{
        assert_near, assert_within, drawn, end_frame, error_message,
    };
    use crate::xl::declare::AttributeKind;

    /// Each triangle's area vector: its normal times its area.
    fn face_areas(arguments: &str) -> Vec<DVec3> {
        let blade = &drawn(&format!("Blade({arguments})"))[0];
        let positions = blade.positions();
        let corners = blade
            .mesh
            .triangles
            .iter()
            .map(|corners| corners.map(|at| positions[at as usize]));
        corners
            .map(|[a, b, c]| (b - a).cross(c - a) / 2.0)
            .collect()
    }

    #[test]
    fn every_outline_has_its_size_and_few_triangles_that_all_face_up() {
        let AttributeKind::Choice(names) = Named::KIND else {
            panic!("outlines are a choice");
        };
        for name in names {
            let arguments = format!("2, 0.8, outline = \"{name}\", bend = 0, fold = 0");
            let blade = &drawn(&format!("Blade({arguments})"))[0];
            assert_near(
                blade.positions().into_iter().fold(DVec3::ZERO, DVec3::max),
                [0.4, 0.0, 2.0],
            );
            assert!(
                blade
                    .mesh
                    .uvs
                    .iter()
                    .all(|uv| uv.min_element() >= 0.0 && uv.max_element() <= 1.0)
            );
            let faces = face_areas(&arguments);
            assert!(
                faces.len() <= 60 && faces.iter().all(|face| face.y > 0.0),
                "{name}"
            );
        }
        assert_eq!(face_areas("").len(), 16);
    }

    #[test]
    fn folding_and_bending_keep_the_area() {
        let area = |shape: &str| {
            let faces = face_areas(&format!(
                "1, 0.1, outline = {{1, 1}}, segments = 30, {shape}"
            ));
            faces.iter().map(|face| face.length()).sum::<f64>()
        };
        for shape in [
            "bend = 0, fold = 0",
            "bend = 0, fold = 50, curl = 60",
            "bend = 120, fold = 0",
        ] {
            assert_within(area(shape), 0.1, 1e-3);
        }
        let folded = drawn("Blade(1, 2, outline = {1, 1}, bend = 0, fold = 30)")[0].positions();
        assert_near(folded[0], [0.75_f64.sqrt(), 0.5, 0.0]);
        assert_near(
            end_frame("Blade(2, stalk = 1, bend = 180)").z_axis,
            -DVec3::Z,
        );
        assert_near(
            end_frame("Blade(2, stalk = 1, bend = 0)").translation,
            3.0 * DVec3::Z,
        );
    }

    #[test]
    fn errors_are_explained() {
        assert!(error_message("Blade(outline = \"ovat\")").contains("did you mean \"ovate\"?"));
        assert!(error_message("Blade(lobes = 1e12)").contains("--limit triangles"));
    }
}
