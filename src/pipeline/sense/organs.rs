//! Runs the light model on a finished scene, and totals the light for each organ, for a table or a
//! picture.

use glam::{Affine3A, Mat3A, Vec3A};

use super::light::{EnergyBalance, LightModelInput, trace_light};
use crate::base::error::Result;
use crate::base::job::{Job, with_stack};
use crate::base::limits::Limit;
use crate::pipeline::expand::{Expansion, UNOWNED};
use crate::scene::{Cell, Instance, MeshKind, RowContent, RowItem, Scene, Shape, Target};
use crate::xl::grow::{LightModelSettings, NodeLight};

const COLUMNS: [&str; 7] = [
    "area",
    "received",
    "absorbed",
    "absorbed_r",
    "absorbed_g",
    "absorbed_b",
    "absorbed_per_m2",
];

/// A scene whose rows are its organs, with their light.
pub(crate) struct LitOrgans {
    pub scene: Scene,
    pub balance: EnergyBalance,
    /// For each instance of the root prototype, the row of its organ, or [`UNOWNED`].
    pub(super) owners: Vec<u32>,
    pub(super) organs: Vec<LitOrgan>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct LitOrgan {
    light: NodeLight,
    /// In square metres. For a leaf, the area of one side.
    area: f64,
}

impl LitOrgan {
    /// The absorbed power in W/m²; `None` unless the organ's area is positive and finite.
    pub fn absorbed_per_m2(&self) -> Option<f64> {
        (self.area > 0.0 && self.area.is_finite())
            .then(|| self.light.absorbed.element_sum() / self.area)
    }

    fn cells(&self) -> [Cell; COLUMNS.len()] {
        let NodeLight {
            absorbed, received, ..
        } = self.light;
        let [red, green, blue] = absorbed.to_array();
        let numbers = [
            self.area,
            received.element_sum(),
            absorbed.element_sum(),
            red,
            green,
            blue,
            self.absorbed_per_m2().unwrap_or(f64::NAN),
        ];
        numbers.map(|number| {
            if number.is_finite() {
                Cell::Plain((number as f32).to_string())
            } else {
                Cell::Empty
            }
        })
    }
}

impl LitOrgans {
    /// `expansion` must list organs. A scene without lights gets the same default daylight as in a
    /// render.
    pub fn new(expansion: Expansion, settings: LightModelSettings, job: &Job) -> Result<LitOrgans> {
        let Expansion { scene, owners, .. } = expansion;
        let input = LightModelInput {
            scene: &scene,
            lighting: &scene.effective_lighting(),
            sensors: &[],
        };
        let balance = trace_light(input, settings, job)?;
        let count = scene.rows.iter().count();
        job.reserve((count * size_of::<LitOrgan>()) as u64)?;
        let mut organs = vec![LitOrgan::default(); count];
        let mut areas = AreaCache {
            scene: &scene,
            local_areas: Default::default(),
            measured: 0,
            job,
        };
        let instances = &scene.prototype(scene.root()).instances;
        for ((instance, &owner), &light) in instances.iter().zip(&owners).zip(&balance.surfaces) {
            if owner != UNOWNED {
                let organ = &mut organs[owner as usize];
                organ.light += light;
                organ.area += areas.instance_area(instance)?;
            }
        }
        Ok(LitOrgans {
            scene,
            balance,
            owners,
            organs,
        })
    }

    /// The scene with a row for each organ that has a surface, and its light in further columns.
    pub fn into_table(self, job: &Job) -> Result<Scene> {
        /// The memory for one row with its cells and their strings, in a list that grows by
        /// doubling.
        const ROW_BYTES: u64 = 800;
        let drawn = self.organs.iter().filter(|organ| organ.area > 0.0);
        job.reserve(ROW_BYTES * drawn.count() as u64)?;
        let LitOrgans {
            mut scene, organs, ..
        } = self;
        let drawn = scene
            .rows
            .iter()
            .zip(&organs)
            .filter(|(_, organ)| organ.area > 0.0);
        let rows = drawn.map(|(row, organ)| {
            let parameters = organ
                .cells()
                .into_iter()
                .chain(row.parameters.iter().cloned())
                .collect();
            RowItem {
                transform: row.transform,
                location: row.location,
                content: RowContent::Node {
                    kind: row.kind,
                    parameters,
                },
            }
        });
        scene.rows.groups = vec![rows.collect()];
        for kind in &mut scene.rows.kinds {
            let own = kind.parameters.iter().map(|name| {
                if COLUMNS.contains(&name.as_str()) {
                    format!("param_{name}")
                } else {
                    name.clone()
                }
            });
            kind.parameters = COLUMNS.map(String::from).into_iter().chain(own).collect();
        }
        Ok(scene)
    }
}

/// Computes surface areas. A target's area is cached, and reused for every copy that is scaled
/// uniformly.
struct AreaCache<'a> {
    scene: &'a Scene,
    local_areas: rustc_hash::FxHashMap<Target, f64>,
    /// How many shapes have had their area computed for the current instance. It counts towards the
    /// limit on placements.
    measured: u64,
    job: &'a Job,
}

impl AreaCache<'_> {
    fn instance_area(&mut self, instance: &Instance) -> Result<f64> {
        self.measured = 0;
        self.transformed_area(instance.target(), instance.transform())
    }

    fn transformed_area(&mut self, target: Target, transform: Affine3A) -> Result<f64> {
        let metric = transform.matrix3.transpose() * transform.matrix3;
        let squared_scale = metric.x_axis.x;
        if !metric.abs_diff_eq(Mat3A::IDENTITY * squared_scale, 1e-4 * squared_scale) {
            return self.sum_areas(target, transform);
        }
        let local_area = match self.local_areas.get(&target) {
            Some(&local_area) => local_area,
            None => self.sum_areas(target, Affine3A::IDENTITY)?,
        };
        self.local_areas.insert(target, local_area);
        Ok(local_area * f64::from(squared_scale))
    }

    fn sum_areas(&mut self, target: Target, transform: Affine3A) -> Result<f64> {
        let scene = self.scene;
        self.job.checkpoint()?;
        match target {
            Target::Shape(shape) => {
                self.measured += 1;
                let hint = "a stretched organ's area is summed shape by shape; scale it evenly, or raise --limit placements";
                let within = self.job.limits.check(Limit::Placements, self.measured);
                within.map_err(|error| error.hint(hint))?;
                Ok(shape_area(scene.shape(shape), transform.matrix3))
            }
            Target::Prototype(prototype) => {
                let instances = scene.prototype(prototype).instances.iter();
                with_stack(|| {
                    instances
                        .map(|inner| {
                            self.transformed_area(inner.target(), transform * inner.transform())
                        })
                        .sum()
                })
            }
        }
    }
}

fn shape_area(shape: &Shape, axes: Mat3A) -> f64 {
    let area =
        |[a, b, c]: [Vec3A; 3]| f64::from((axes * (b - a)).cross(axes * (c - a)).length()) / 2.0;
    match shape {
        Shape::Mesh(mesh) if mesh.kind == MeshKind::InfinitePlane => f64::INFINITY,
        Shape::Mesh(mesh) => {
            let corners = mesh
                .triangles
                .iter()
                .map(|triangle| triangle.map(|corner| mesh.positions[corner as usize].into()));
            corners.map(area).sum()
        }
        Shape::Ground(ground) => {
            let vertex = |(column, row)| ground.vertex(column, row).into();
            ground
                .triangles()
                .map(|corners| area(corners.map(vertex)))
                .sum()
        }
    }
}
