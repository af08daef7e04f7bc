//! Places each copy of an `Arrange` on its site, with its scale, rotation and variables.

use std::f64::consts::TAU;
use std::rc::Rc;

use glam::{DAffine3, DQuat, DVec2, DVec3};

use super::area::{Area, GroundSample};
use super::{Arrange, CopySite};
use crate::base::error::Result;
use crate::base::random::Key;
use crate::nodes::framework::formula::Input;
use crate::nodes::framework::numeric::{self, AttributeSampler, Rank};
use crate::nodes::framework::stand::{CurrentCopy, Neighbour, OpenStands, Stand};
use crate::nodes::framework::tree_row::column_input;
use crate::nodes::site::burial::Burials;
use crate::nodes::{Placement, Stage, Targets, Variable};

/// The variables that depend on the position.
pub(super) const SITE_VARIABLES: [Variable; 9] = [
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

pub(super) struct CopyPlacer<'a> {
    area: &'a Area,
    key: Key,
    scale: AttributeSampler,
    rotation: Option<AttributeSampler>,
    jitter: AttributeSampler,
    align: AttributeSampler,
    sink: AttributeSampler,
    /// Whether a row that is no standing tree is marked as such.
    heeds_status: bool,
    /// Whether the copies are to stand on a terrain, but none comes before.
    lacks_ground: bool,
    /// The variables of the current copy.
    variables: Vec<(Variable, f64)>,
}

impl<'a> CopyPlacer<'a> {
    pub fn new(node: Arrange, area: &'a Area, key: Key, stage: &mut dyn Stage) -> Result<Self> {
        Ok(CopyPlacer {
            area,
            key,
            scale: node.scale().sampler(stage)?,
            rotation: node
                .rotation()
                .is_set()
                .then(|| node.rotation().sampler(stage))
                .transpose()?,
            jitter: node.jitter().sampler(stage)?,
            align: node.align().sampler(stage)?,
            sink: node.sink().sampler(stage)?,
            heeds_status: area.list.is_some() && !node.any_status(),
            lacks_ground: area.ground.is_none() && node.on_ground(),
            variables: Vec::new(),
        })
    }

    /// `site_of` gives each item's site. One without a row gets the feature of `area` that it lies in.
    pub fn place_all<T: 'static>(
        &mut self,
        items: Rc<Vec<T>>,
        site_of: impl Fn(&T) -> CopySite + Copy + 'static,
        stage: &mut dyn Stage,
    ) -> Result<()> {
        if let Some(first) = items.first().filter(|_| self.lacks_ground) {
            let span = stage.span();
            let points = &mut stage.cache().of::<Burials>().own_points;
            points
                .entry(span)
                .or_insert(site_of(first).position.extend(0.0));
        }
        let stand = Rc::new(self.stand(items.clone(), site_of));
        stage.cache().of::<OpenStands>().0.push(stand.clone());
        for (rank, mut site) in Rank::all(items.len() as u64).zip(items.iter().map(site_of)) {
            site.row = site.row.or_else(|| self.area.feature_at(site.position));
            if let Some(ground_sample) = self.area.ground_sample(site.position) {
                self.place((rank, site), ground_sample, &stand, stage)?;
            }
        }
        stage.cache().of::<OpenStands>().0.pop();
        Ok(())
    }

    /// The copies as one another's neighbours, with their sizes if a list gives them.
    fn stand<T: 'static>(
        &self,
        items: Rc<Vec<T>>,
        site_of: impl Fn(&T) -> CopySite + 'static,
    ) -> Stand {
        let list = self
            .area
            .list
            .as_ref()
            .map(|listed| listed.file.attributes.clone());
        let heeds_status = self.heeds_status;
        Stand::new(move || {
            let sizes = list.as_ref().and_then(|list| list.relative_sizes());
            let neighbour = |site: CopySite| {
                let is_absent = heeds_status
                    && list
                        .as_ref()
                        .zip(site.row)
                        .is_some_and(|(list, row)| !list.is_standing(row));
                Neighbour {
                    position: if is_absent { DVec2::NAN } else { site.position },
                    size: sizes
                        .as_ref()
                        .zip(site.row)
                        .map_or(f64::NAN, |(sizes, row)| sizes[row]),
                }
            };
            items.iter().map(site_of).map(neighbour).collect()
        })
    }

    fn place(
        &mut self,
        (rank, site): (Rank, CopySite),
        mut ground_sample: GroundSample,
        stand: &Stand,
        stage: &mut dyn Stage,
    ) -> Result<()> {
        let mut random = self.key.child(site.id).stream();
        let random_angle = TAU * random.unit();
        self.set_variables(rank, site, &ground_sample);
        let jitter = self.value(&self.jitter, site, stage)?;
        if jitter != 0.0 {
            let step = DVec2::from_angle(TAU * random.unit()) * jitter * random.unit().sqrt();
            // A copy is not jittered if that would take it to where the density is 0.
            // A listed tree keeps its row, but a feature's attributes end at its outline.
            let row = site.row.filter(|_| self.area.list.is_some());
            let is_allowed = |moved: &GroundSample| self.area.density(moved.position, row) > 0.0;
            ground_sample = self
                .area
                .ground_sample(site.position + step)
                .filter(is_allowed)
                .unwrap_or(ground_sample);
            self.set_variables(rank, site, &ground_sample);
        }
        let angle = match &self.rotation {
            Some(rotation) => self.value(rotation, site, stage)?.to_radians(),
            None => random_angle,
        };
        let mut rotation = DQuat::from_rotation_z(angle);
        let align = self.value(&self.align, site, stage)?;
        if align != 0.0 && ground_sample.gradient != DVec2::ZERO {
            let tilt_axis = DVec3::Z
                .cross(ground_sample.normal())
                .normalize_or(DVec3::X);
            rotation =
                DQuat::from_axis_angle(tilt_axis, align * ground_sample.gradient.length().atan())
                    * rotation;
        }
        let scale = DVec3::splat(self.value(&self.scale, site, stage)?);
        stand.current.set(CurrentCopy {
            index: rank.index as usize,
            rotation: angle,
            scale: scale.x,
        });
        let origin = ground_sample
            .position
            .extend(ground_sample.height - self.value(&self.sink, site, stage)?);
        stage.place(Placement {
            targets: Targets::Multiplied,
            transform: self.area.to_turtle
                * DAffine3::from_scale_rotation_translation(scale, rotation, origin),
            index: site.id,
            variables: &self.variables,
        })
    }

    fn set_variables(&mut self, rank: Rank, site: CopySite, ground_sample: &GroundSample) {
        self.variables.clear();
        self.variables.extend(rank.variables());
        self.variables.push((Variable::InStand, 1.0));
        for variable in SITE_VARIABLES {
            if let Some(value) = self.area.variable(variable, ground_sample) {
                self.variables.push((variable, value));
            }
        }
        if let Some((table, row)) = self.area.table().zip(site.row) {
            self.variables.extend([
                (Variable::TreeList, table.index),
                (Variable::Row, row as f64),
            ]);
            let is_absent = self.heeds_status && !table.attributes.is_standing(row);
            self.variables
                .extend(is_absent.then_some((Variable::Absent, 1.0)));
        }
    }

    #[inline]
    fn value(
        &self,
        sampler: &AttributeSampler,
        site: CopySite,
        stage: &mut dyn Stage,
    ) -> Result<f64> {
        sampler.evaluate(|input| match (input, self.area.table().zip(site.row)) {
            (Input::Variable(variable), list) => {
                if let (Variable::Height, Some((table, _))) = (variable, list) {
                    numeric::warn_of_shadowed_column(table.index, stage)?;
                }
                let own = self.variables.iter().find(|(own, _)| own == variable);
                own.map_or_else(|| numeric::read(input, stage), |&(_, value)| Ok(value))
            }
            (Input::Rnd, _) => Ok(stage.rnd_of(site.id)),
            (_, Some((table, row))) => column_input(input, &table.attributes, row),
            (_, None) => numeric::read(input, stage),
        })
    }
}
