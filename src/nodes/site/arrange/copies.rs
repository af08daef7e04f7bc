//! Stands each copy of an `Arrange` on its spot, with its size, turn and variables.

use std::f64::consts::TAU;

use glam::{DAffine3, DQuat, DVec2, DVec3};

use super::area::{Area, Footing};
use super::{Arrange, Spot};
use crate::base::error::Result;
use crate::base::random::Key;
use crate::nodes::framework::formula::Input;
use crate::nodes::framework::numeric::{self, Rank, Series};
use crate::nodes::{Placement, Stage, Targets, Variable};

/// The variables that depend on the place.
const LOCAL: [Variable; 9] = [
    Variable::X,
    Variable::Y,
    Variable::Height,
    Variable::Slope,
    Variable::Aspect,
    Variable::Cover,
    Variable::N1,
    Variable::N2,
    Variable::N3,
];

pub(super) struct Copies<'a> {
    area: &'a Area,
    key: Key,
    scale: Series,
    rotation: Option<Series>,
    jitter: Series,
    align: Series,
    sink: Series,
    /// Those of the copy at hand.
    variables: Vec<(Variable, f64)>,
}

impl<'a> Copies<'a> {
    pub fn new(node: Arrange, area: &'a Area, key: Key, stage: &mut dyn Stage) -> Result<Self> {
        Ok(Copies {
            area,
            key,
            scale: node.scale().series(stage)?,
            rotation: node
                .rotation()
                .is_set()
                .then(|| node.rotation().series(stage))
                .transpose()?,
            jitter: node.jitter().series(stage)?,
            align: node.align().series(stage)?,
            sink: node.sink().series(stage)?,
            variables: Vec::new(),
        })
    }

    pub fn place_all(
        &mut self,
        spots: impl ExactSizeIterator<Item = Spot>,
        stage: &mut dyn Stage,
    ) -> Result<()> {
        for (rank, spot) in Rank::all(spots.len() as u64).zip(spots) {
            if let Some(footing) = self.area.footing(spot.place) {
                self.place(rank, spot, footing, stage)?;
            }
        }
        Ok(())
    }

    fn place(
        &mut self,
        rank: Rank,
        spot: Spot,
        mut footing: Footing,
        stage: &mut dyn Stage,
    ) -> Result<()> {
        let mut random = self.key.child(spot.id.into()).stream();
        let random_turn = TAU * random.unit();
        self.set_variables(rank, spot, &footing);
        let jitter = self.value(&self.jitter, spot, stage)?;
        if jitter != 0.0 {
            let step = DVec2::from_angle(TAU * random.unit()) * jitter * random.unit().sqrt();
            let row = self.area.list.is_some().then_some(spot.id as usize);
            // A copy stays put where it would stray to a place in which nothing may stand.
            let is_allowed = |moved: &Footing| self.area.density(moved.place, row) > 0.0;
            footing = self
                .area
                .footing(spot.place + step)
                .filter(is_allowed)
                .unwrap_or(footing);
            self.set_variables(rank, spot, &footing);
        }
        let turn = match &self.rotation {
            Some(rotation) => self.value(rotation, spot, stage)?.to_radians(),
            None => random_turn,
        };
        let mut rotation = DQuat::from_rotation_z(turn);
        let align = self.value(&self.align, spot, stage)?;
        if align != 0.0 && footing.rise != DVec2::ZERO {
            let downhill_axis = DVec3::Z.cross(footing.normal()).normalize_or(DVec3::X);
            rotation = DQuat::from_axis_angle(downhill_axis, align * footing.rise.length().atan())
                * rotation;
        }
        let scale = DVec3::splat(self.value(&self.scale, spot, stage)?);
        let origin = footing
            .place
            .extend(footing.height - self.value(&self.sink, spot, stage)?);
        stage.place(Placement {
            targets: Targets::Multiplied,
            transform: self.area.to_turtle
                * DAffine3::from_scale_rotation_translation(scale, rotation, origin),
            index: spot.id.into(),
            variables: &self.variables,
        })
    }

    fn set_variables(&mut self, rank: Rank, spot: Spot, footing: &Footing) {
        self.variables.clear();
        self.variables.extend(rank.variables());
        let local = |variable| Some((variable, self.area.variable(variable, footing)?));
        self.variables.extend(LOCAL.into_iter().filter_map(local));
        if let Some(listed) = &self.area.list {
            self.variables.extend([
                (Variable::TreeList, listed.index),
                (Variable::Row, spot.id.into()),
            ]);
        }
    }

    #[inline]
    fn value(&self, series: &Series, spot: Spot, stage: &mut dyn Stage) -> Result<f64> {
        series.evaluate(|input| match (input, &self.area.list) {
            (Input::Variable(variable), list) => {
                if let (Variable::Height, Some(listed)) = (variable, list) {
                    numeric::warn_of_hidden_column(listed.index, stage)?;
                }
                let own = self.variables.iter().find(|(own, _)| own == variable);
                own.map_or_else(|| numeric::read(input, stage), |&(_, value)| Ok(value))
            }
            (Input::Rnd, _) => Ok(stage.rnd_of(spot.id.into())),
            (_, Some(listed)) => listed.input(input, spot.id as usize),
            (_, None) => numeric::read(input, stage),
        })
    }
}
