//! What a built-in node may do when the turtle reaches it. `expand` provides the [`Stage`], and
//! notes what each node reads from it: whatever is not read cannot stand in the way of sharing.

use std::any::{Any, TypeId};

use glam::{DAffine3, DMat3, DVec3};
use rustc_hash::FxHashMap;

use crate::base::error::{Diagnostic, Result};
use crate::base::files::Files;
use crate::base::job::Job;
use crate::base::random::Key;
use crate::scene::{Bounds, Paint, SceneBuilder, ShapeId};
use crate::xl::declare::Declaration;
use crate::xl::value::{NodeId, Value};

/// What a node does, given its fields. An error gets the place of the node in the scene's text.
pub(crate) type Behaviour = fn(fields: &[Value], stage: &mut dyn Stage) -> Result<()>;

/// A built-in type with its behaviour. A module that extends it behaves likewise.
pub(crate) struct BuiltIn {
    pub declaration: &'static Declaration,
    /// Applies the node's own transform and shader. Where this leaves the turtle is the node's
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
    /// Draws something that is no part of a plant, such as water or a building.
    Scenery,
    /// Draws the ground, on which the nodes after it stand.
    Terrain,
    /// Measures light in the light model, and casts no shade.
    Sensor,
}

/// A number that a node inherits from those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Variable {
    Length,
    /// The one-shot length, which the next F-type node uses up; NaN stands for the lasting one.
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
    /// `p`, the copy's position among them, from 0 to 1.
    Position,
    /// The copy's place in the scene, in metres; NaN outside an `Arrange`.
    X,
    Y,
    Height,
    Slope,
    Aspect,
    Cover,
    N1,
    N2,
    N3,
    /// 0 for spring, 1 for summer, 2 for autumn, 3 for winter.
    Season,
    /// The growth scale that a `Tree` hands to its branches.
    Growth,
    /// The factor by which a `Tree` multiplies the number of branches on its branches.
    Dense,
    /// The radius of the stem that bears the copy, in the copy's own units; or NaN.
    Bearer,
    /// The row of the tree list that placed the copy, or NaN.
    Row,
    /// Indices of things in the [`Cache`], or NaN: the tree list, the terrain, a sweep's path.
    TreeList,
    Terrain,
    Trail,
}

impl Variable {
    pub const COUNT: usize = Variable::Trail as usize + 1;

    /// The values at the root of the graph.
    pub fn initial() -> [f64; Variable::COUNT] {
        use Variable::*;
        let mut values = [f64::NAN; Variable::COUNT];
        let groups: [(f64, &[Variable]); 4] = [
            (100.0, &[Length]),
            (f64::from(0.1_f32), &[Diameter]),
            (
                0.0,
                &[Tropism, Index, Position, Height, Slope, Aspect, Cover],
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

/// The edges along which a component finds what it places.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Targets {
    /// Everything behind its `multiply` edges.
    Multiplied,
    /// What is behind one of its `multiply` edges. It counts as the enclosing copy still.
    Chosen(usize),
    /// Everything behind its `child` edges. It counts as the enclosing copy still.
    Children,
}

/// One copy that a component places.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Placement<'a> {
    pub targets: Targets,
    /// Relative to the turtle.
    pub transform: DAffine3,
    /// Tells this copy from the component's others; its random numbers are keyed by it.
    pub index: u64,
    /// What the copy sees in place of the inherited values.
    pub variables: &'a [(Variable, f64)],
}

/// The turtle and the scene under construction, as a node sees them.
pub(crate) trait Stage {
    fn job(&self) -> &Job;
    fn files(&self) -> &Files;
    fn scene(&mut self) -> &mut SceneBuilder;
    fn cache(&mut self) -> &mut Cache;
    /// Warns, pointing at this node.
    fn warn(&mut self, warning: Diagnostic);
    /// False when only the turtle's path is wanted: meshes and copies may then be left out.
    fn is_drawing(&self) -> bool;

    /// Post-multiplies the turtle's frame.
    fn advance(&mut self, step: DAffine3);
    /// The turtle's frame in the scene. Nothing that reads it can be shared.
    fn world(&mut self) -> DAffine3;
    /// The turtle's axes in the scene, save for an unknown turn about the vertical and an unknown
    /// uniform scale. That is enough for gravity, and lets upright copies be shared.
    fn attitude(&mut self) -> DMat3;
    /// The origin of a node of the graph, in the scene.
    fn location(&mut self, node: NodeId) -> Result<DVec3>;
    fn get(&mut self, variable: Variable) -> f64;
    fn set(&mut self, variable: Variable, value: f64);
    /// Changes the paint for this node and all that follows it.
    fn paint(&mut self, paint: Paint);

    /// This node's own source of random numbers. What reads it differs from copy to copy.
    fn key(&mut self) -> Key;
    /// `rnd` of the enclosing copy.
    fn rnd(&mut self) -> f64;
    /// `rnd` of the copy that this node places with `index`.
    fn rnd_of(&mut self, index: u64) -> f64;

    /// Draws a shape with the present paint. `transform` is relative to the turtle.
    fn draw(&mut self, shape: ShapeId, transform: DAffine3) -> Result<()>;
    /// As `draw`, with a further paint that nothing else inherits.
    fn draw_with(&mut self, shape: ShapeId, transform: DAffine3, paint: Paint) -> Result<()>;
    /// Whether a material or colour comes before this node. Ask only after reading `world`.
    fn is_painted(&self) -> bool;
    /// How many `multiply` edges leave this node.
    fn target_count(&self) -> usize;
    fn place(&mut self, placement: Placement<'_>) -> Result<()>;
    /// Places what is behind the `multiply` edges once, scaled along each axis by factors that
    /// follow from its bounds. It counts as the enclosing copy still.
    fn place_scaled(&mut self, factors: &dyn Fn(Bounds) -> DVec3) -> Result<()>;
    /// Says, before anything is placed, that this node's copies are separate plants.
    fn begin_stand(&mut self);
}

/// Whatever nodes keep for the length of one expansion (files read, meshes made), by type.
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
