//! The interface through which a built-in node acts when the turtle reaches it. `expand` implements
//! [`Stage`] and records what each node reads from it, because copies can be shared (instanced)
//! unless they differ in an input that was read.

use std::any::{Any, TypeId};

use glam::{DAffine3, DMat3, DVec3};
use rustc_hash::FxHashMap;

use crate::base::error::{Diagnostic, Result, Span};
use crate::base::files::Files;
use crate::base::job::Job;
use crate::base::random::Key;
use crate::scene::{Bounds, Paint, SceneBuilder, ShapeId};
use crate::xl::declare::Declaration;
use crate::xl::value::{NodeId, Value};

/// A node's action, given its fields. The caller adds the node's source span to any error.
pub(crate) type Behaviour = fn(fields: &[Value], stage: &mut dyn Stage) -> Result<()>;

/// A built-in type with its behaviour. A module that extends the type inherits the behaviour.
pub(crate) struct BuiltIn {
    pub declaration: &'static Declaration,
    /// Applies the node's own transform and shader. The resulting turtle frame is the node's
    /// origin, from which a module's instantiation rule starts.
    pub enter: Option<Behaviour>,
    /// Draws, places copies, and moves the turtle to where the node's children attach.
    pub act: Option<Behaviour>,
    pub role: NodeRole,
}

/// What a built-in type contributes to a scene. A type that extends it declares its own role.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NodeRole {
    /// An organ, a turtle command, a light: anything that needs no special treatment.
    Plain,
    /// Only places, chooses, scales or colours what follows, and so gives no prototype its name.
    Wrapper,
    /// Only sets how the nodes after it look, and so is idle if none follows.
    Appearance,
    /// Draws something that is no part of a plant, such as water or a building.
    Scenery,
    /// Draws the ground, on which the nodes after it stand.
    Terrain,
    /// Measures light in the light model, and casts no shade.
    Sensor,
}

/// A numeric variable of the turtle state, which a node inherits from the nodes before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Variable {
    Length,
    /// The one-shot length, which the next F-type node consumes. NaN means that `Length` applies.
    LocalLength,
    Diameter,
    LocalDiameter,
    Tropism,
    LocalTropism,
    /// The one-shot colour of `Pl`, or NaN.
    LocalColor,
    /// `i`, the index of the copy.
    Index,
    /// `n`, the number of copies.
    Count,
    /// `p`, the copy's relative position among the copies, from 0 to 1.
    Position,
    /// The copy's position in the scene, in metres; NaN outside an `Arrange`.
    X,
    Y,
    /// The ground's height under the copy, in metres.
    Height,
    /// The ground's slope, in degrees from the horizontal.
    Slope,
    /// The direction that the slope faces, in degrees clockwise from north.
    Aspect,
    /// The land-cover class code.
    Cover,
    /// `n1`, `n2` and `n3` are the red, green and blue of an `Arrange`'s `location` image.
    N1,
    N2,
    N3,
    /// 0 for spring, 1 for summer, 2 for autumn, 3 for winter.
    Season,
    /// The day of the year as the northern hemisphere has it, or NaN. It is the negative of the day
    /// as given until the hemisphere is known.
    Day,
    /// The index in the [`Cache`] of the look of the current taxon, or NaN.
    Look,
    /// The index in the [`Cache`] of the crown that the current taxon is to have, or NaN.
    Body,
    /// The angle in degrees from the horizontal at which a `Crown` has placed the copy, or NaN.
    Pitch,
    /// 1 within a copy of an `Arrange`, whose other copies are its neighbours; else NaN.
    InStand,
    /// The growth scale that a `Tree` passes to its branches.
    Growth,
    /// The factor by which a `Tree` multiplies the number of branches on its branches.
    Dense,
    /// The radius of the parent stem that bears the copy, in the copy's own units; or NaN.
    ParentRadius,
    /// The row of the tree list that placed the copy, or NaN.
    Row,
    /// The index in the [`Cache`] of the tree list that placed the copy, or NaN.
    TreeList,
    /// 1 if the copy's row is no standing tree, such as a vacant site or a felled tree; else 0.
    Absent,
    /// The index in the [`Cache`] of the terrain that the node stands on, or NaN.
    Terrain,
    /// The index in the [`Cache`] of the last vertex of the current sweep path, or NaN.
    SweepPath,
}

impl Variable {
    pub const COUNT: usize = Variable::SweepPath as usize + 1;

    /// The values at the root of the graph.
    pub fn initial() -> [f64; Variable::COUNT] {
        use Variable::*;
        let mut values = [f64::NAN; Variable::COUNT];
        let groups: [(f64, &[Variable]); 4] = [
            (100.0, &[Length]),
            (f64::from(0.1_f32), &[Diameter]),
            (
                0.0,
                &[
                    Tropism, Index, Position, Height, Slope, Aspect, Cover, Absent,
                ],
            ),
            (1.0, &[Count, N1, N2, N3, Season, Growth, Dense]),
        ];
        for (value, variables) in groups {
            for &variable in variables {
                values[variable as usize] = value;
            }
        }
        values
    }
}

/// Which of a component's outgoing edges lead to the subgraphs that it places.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Targets {
    /// The targets of all its `multiply` edges.
    Multiplied,
    /// The target of one of its `multiply` edges, which stays part of the enclosing copy.
    Chosen(usize),
    /// The targets of all its `child` edges, which stay part of the enclosing copy.
    Children,
}

/// One copy that a component places.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Placement<'a> {
    pub targets: Targets,
    /// Relative to the turtle.
    pub transform: DAffine3,
    /// Distinguishes this copy from the component's other copies, and keys its random numbers.
    pub index: u64,
    /// Variable values that override the inherited ones within the copy.
    pub variables: &'a [(Variable, f64)],
}

/// The turtle and the scene under construction, as a node sees them.
pub(crate) trait Stage {
    fn job(&self) -> &Job;
    fn files(&self) -> &Files;
    fn scene(&mut self) -> &mut SceneBuilder;
    fn cache(&mut self) -> &mut Cache;
    /// This node's place in the source.
    fn span(&self) -> Span;
    /// Reports a warning at this node's source span.
    fn warn(&mut self, warning: Diagnostic);
    /// False when only the turtle's path is needed: meshes and copies may then be skipped.
    fn is_drawing(&self) -> bool;

    /// Post-multiplies the turtle's frame.
    fn advance(&mut self, step: DAffine3);
    /// The turtle's frame in world space. A substructure that reads it cannot be shared.
    fn world(&mut self) -> DAffine3;
    /// The turtle's axes in world space, up to an unknown rotation about the vertical and an
    /// unknown uniform scale. That is enough for gravity, and lets upright copies be shared.
    fn attitude(&mut self) -> DMat3;
    /// The world-space origin of a graph node.
    fn location(&mut self, node: NodeId) -> Result<DVec3>;
    fn get(&mut self, variable: Variable) -> f64;
    fn set(&mut self, variable: Variable, value: f64);
    /// Changes the paint for this node and the nodes after it.
    fn paint(&mut self, paint: Paint);

    /// This node's own random key. A substructure that reads it differs from copy to copy.
    fn key(&mut self) -> Key;
    /// `rnd` of the enclosing copy.
    fn rnd(&mut self) -> f64;
    /// `rnd` of the copy that this node places with `index`.
    fn rnd_of(&mut self, index: u64) -> f64;

    /// Draws a shape with the current paint. `transform` is relative to the turtle.
    fn draw(&mut self, shape: ShapeId, transform: DAffine3) -> Result<()>;
    /// Like `draw`, with an extra paint that applies to this shape only.
    fn draw_with(&mut self, shape: ShapeId, transform: DAffine3, paint: Paint) -> Result<()>;
    /// Whether this node inherits a material or colour. Call it only after reading `world`.
    fn is_painted(&self) -> bool;
    /// How many `multiply` edges leave this node.
    fn target_count(&self) -> usize;
    fn place(&mut self, placement: Placement<'_>) -> Result<()>;
    /// Places targets once, scaled along each of their axes by the factors that `factors` computes
    /// from their bounds. They stay part of the enclosing copy.
    fn place_scaled(
        &mut self,
        placement: Placement<'_>,
        factors: &dyn Fn(Bounds) -> DVec3,
    ) -> Result<()>;
    /// Declares that this node's copies are separate plants. Call it before placing anything.
    fn begin_stand(&mut self);
}

/// Data that nodes keep for one expansion, such as loaded files and built meshes, keyed by type.
#[derive(Default)]
pub(crate) struct Cache(FxHashMap<TypeId, Box<dyn Any>>);

impl Cache {
    pub fn of<T: Default + 'static>(&mut self) -> &mut T {
        let entry = self
            .0
            .entry(TypeId::of::<T>())
            .or_insert_with(|| Box::new(T::default()));
        entry
            .downcast_mut()
            .expect("entries are keyed by their type")
    }
}
