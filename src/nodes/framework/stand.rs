//! The copies of an `Arrange` as one another's neighbours. Nothing is worked out until a plant asks.

use std::cell::{Cell, LazyCell};
use std::f64::consts::TAU;
use std::rc::Rc;

use glam::{DVec2, IVec2};
use rustc_hash::FxHashMap;

use crate::nodes::{Stage, Variable};

/// The side of a cell of the search grid, in metres.
const CELL: f64 = 8.0;
/// At most so many neighbours in a cell are heeded, which bounds the work in a thicket.
const MAX_IN_CELL: usize = 48;
const DIRECTIONS: usize = 12;

#[derive(Clone, Copy)]
pub(crate) struct Neighbour {
    pub position: DVec2,
    /// Its size in any unit that the whole stand shares; NaN if it is not known.
    pub size: f64,
}

/// The copy that is being placed.
#[derive(Clone, Copy, Default)]
pub(crate) struct CurrentCopy {
    /// Its index among the stand's members.
    pub index: usize,
    /// In radians.
    pub rotation: f64,
    pub scale: f64,
}

struct Grid {
    members: Vec<Neighbour>,
    /// The members in each cell, the largest first.
    cells: FxHashMap<IVec2, Vec<u32>>,
}

pub(crate) struct Stand {
    grid: LazyCell<Grid, Box<dyn FnOnce() -> Grid>>,
    pub current: Cell<CurrentCopy>,
}

/// The stands that are being planted, the innermost last.
#[derive(Default)]
pub(crate) struct OpenStands(pub Vec<Rc<Stand>>);

/// How a plant's neighbours press on its crown.
pub(crate) struct Pressure {
    /// The mean over all directions, from 0 to 1.
    pub mean: f64,
    /// Points to the open side, in the copy's own frame. Its length is about 0.3 at a straight edge.
    pub opening: DVec2,
}

fn cell_of(position: DVec2) -> IVec2 {
    (position / CELL).floor().as_ivec2()
}

impl Stand {
    /// `members` gives the copies in their order. One that is no plant has a position of NaN.
    pub fn new(members: impl FnOnce() -> Vec<Neighbour> + 'static) -> Stand {
        let build = move || {
            let (members, mut cells) = (members(), FxHashMap::<IVec2, Vec<u32>>::default());
            for (index, member) in members
                .iter()
                .enumerate()
                .filter(|it| it.1.position.is_finite())
            {
                cells
                    .entry(cell_of(member.position))
                    .or_default()
                    .push(index as u32);
            }
            for cell in cells.values_mut() {
                cell.sort_by(|&a, &b| {
                    members[b as usize]
                        .size
                        .total_cmp(&members[a as usize].size)
                });
                cell.truncate(MAX_IN_CELL);
            }
            Grid { members, cells }
        };
        Stand {
            grid: LazyCell::new(Box::new(build)),
            current: Cell::default(),
        }
    }

    /// The stand that has placed the current node, if any.
    pub fn around(stage: &mut dyn Stage) -> Option<Rc<Stand>> {
        // The read of the key keeps one copy from sharing what another has worked out.
        (stage.get(Variable::InStand) == 1.0).then(|| stage.key())?;
        stage.cache().of::<OpenStands>().0.last().cloned()
    }

    /// The pressure on the current copy, whose crown would be `width` wide in the open.
    pub fn pressure(&self, width: f64) -> Pressure {
        const MAX_REACH: f64 = 40.0;
        let (Grid { members, cells }, copy) = (&*self.grid, self.current.get());
        let (own, reach) = (
            members[copy.index],
            (1.15 * width * copy.scale.abs()).min(MAX_REACH),
        );
        let directions: [DVec2; DIRECTIONS] =
            std::array::from_fn(|at| DVec2::from_angle(TAU * at as f64 / DIRECTIONS as f64));
        let mut pressures = [0.0_f64; DIRECTIONS];
        let [low, high] = [-reach, reach].map(|offset| cell_of(own.position + offset));
        let near = (low.y..=high.y)
            .flat_map(|y| (low.x..=high.x).filter_map(move |x| cells.get(&IVec2::new(x, y))));
        for &index in near
            .flatten()
            .filter(|&&index| index as usize != copy.index)
        {
            let other = members[index as usize];
            let (towards, distance) = (other.position - own.position).normalize_and_length();
            // A much smaller neighbour stays under the crown.
            let ratio = Some(other.size / own.size).filter(|ratio| !ratio.is_nan());
            let rivalry = ratio.map_or(1.0, |ratio| (2.0 * ratio - 0.5).clamp(0.0, 1.0));
            let closeness = (2.0 * (1.0 - distance / reach)).min(1.0) * rivalry;
            if closeness > 0.0 {
                for (pressure, direction) in pressures.iter_mut().zip(directions) {
                    *pressure =
                        pressure.max(closeness * (3.0 * direction.dot(towards) - 1.6).min(1.0));
                }
            }
        }
        let push: DVec2 = directions
            .iter()
            .zip(pressures)
            .map(|(direction, pressure)| *direction * pressure)
            .sum();
        Pressure {
            mean: pressures.iter().sum::<f64>() / DIRECTIONS as f64,
            opening: DVec2::from_angle(-copy.rotation).rotate(-push / DIRECTIONS as f64),
        }
    }
}
