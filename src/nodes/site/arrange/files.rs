//! The vector files of an `Arrange`: read once, and converted to the positions of its area.

use std::rc::Rc;

use glam::DVec2;

use super::{Arrange, Axes, DecimalMark, DrawingUnit, Units};
use crate::base::error::{Error, Result};
use crate::geo::{
    Attributes, AxisOrder, Crs, MapFrame, Outline, OutlineList, PointSet, TreeList, UnitSystem,
    VectorSettings, Warnings,
};
use crate::nodes::Stage;
use crate::nodes::framework::tree_row::TreeLists;
use crate::nodes::site::ground::{TerrainGround, report};

/// The attribute of an `Arrange` that names a file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FileUse {
    Points,
    Area,
    Exclude,
}

/// A file in its own coordinates.
pub(super) struct VectorFile {
    pub attributes: Rc<Attributes>,
    /// The attributes' value of `Variable::TreeList`.
    pub index: f64,
    /// The candidates for a list's points, or the one set of the outlines' vertices.
    point_sets: Vec<PointSet>,
    pub outlines: Vec<Outline>,
}

/// All that decides how a file is read.
#[derive(PartialEq)]
struct FileKey {
    name: String,
    has_points: bool,
    settings: VectorSettings,
    units: Option<UnitSystem>,
}

#[derive(Default)]
struct FileCache(Vec<(FileKey, Rc<VectorFile>)>);

/// The map frame shared by files in geographic coordinates when there is no georeferenced terrain.
#[derive(Default)]
struct SharedFrame(Option<MapFrame>);

/// Where the files of one `Arrange` are placed.
#[derive(Clone, Copy)]
pub(super) struct Site<'a> {
    pub ground: Option<&'a TerrainGround>,
    /// The system of the files that name none.
    pub crs: Option<&'a Crs>,
}

impl Site<'_> {
    /// Reads the file `name`, and gives the positions of its points or vertices in the area.
    pub fn read(
        self,
        name: &str,
        (node, file_use): (Arrange, FileUse),
        stage: &mut dyn Stage,
    ) -> Result<(Rc<VectorFile>, Vec<DVec2>)> {
        let key = FileKey {
            name: name.to_owned(),
            has_points: file_use == FileUse::Points,
            settings: settings(node, file_use)?,
            units: match node.units()? {
                Units::Unstated => None,
                Units::Metric => Some(UnitSystem::Metric),
                Units::Inches => Some(UnitSystem::Inches),
            },
        };
        let known = stage
            .cache()
            .of::<FileCache>()
            .0
            .iter()
            .find(|entry| entry.0 == key);
        let file = match known.map(|entry| entry.1.clone()) {
            Some(file) => file,
            None => self.load(key, stage)?,
        };
        // A register may give its coordinates in two systems, and perhaps only one is supported.
        let mut positions = self.to_local(&file.point_sets[0], stage);
        for point_set in &file.point_sets[1..] {
            positions =
                positions.or_else(|first| self.to_local(point_set, stage).map_err(|_| first));
        }
        Ok((file, positions?))
    }

    fn load(self, key: FileKey, stage: &mut dyn Stage) -> Result<Rc<VectorFile>> {
        let (context, mut warnings) = ((stage.files(), stage.job()), Warnings::new());
        let (mut attributes, point_sets, outlines) = match key.has_points {
            true => TreeList::read(&key.name, &key.settings, context, &mut warnings)
                .map(|list| (list.attributes, list.point_sets, Vec::new()))?,
            false => OutlineList::read(&key.name, &key.settings, context, &mut warnings)
                .map(|list| (list.attributes, vec![list.vertices], list.outlines))?,
        };
        report(warnings, stage);
        let of_terrain = self
            .ground
            .and_then(|ground| ground.frame.as_ref()?.origin_lon_lat());
        attributes.set_units(
            key.units,
            of_terrain.or_else(|| {
                point_sets
                    .iter()
                    .find_map(|points| points.lon_lat(self.crs))
            }),
        );
        let attributes = Rc::new(attributes);
        let TreeLists(lists) = stage.cache().of();
        lists.push(attributes.clone());
        let index = (lists.len() - 1) as f64;
        let file = Rc::new(VectorFile {
            attributes,
            index,
            point_sets,
            outlines,
        });
        stage.cache().of::<FileCache>().0.push((key, file.clone()));
        Ok(file)
    }

    fn to_local(self, point_set: &PointSet, stage: &mut dyn Stage) -> Result<Vec<DVec2>> {
        let mut warnings = Warnings::new();
        let mapped = self
            .ground
            .and_then(|ground| Some((ground.frame.as_ref()?, ground.bounds())));
        let positions = match mapped {
            Some((frame, bounds)) => point_set.to_georeferenced_scene(
                self.crs,
                frame,
                (bounds.min, bounds.max),
                &mut warnings,
            )?,
            None => point_set.to_local_scene(
                self.crs,
                &mut stage.cache().of::<SharedFrame>().0,
                &mut warnings,
            )?,
        };
        report(warnings, stage);
        Ok(positions)
    }
}

fn settings(node: Arrange, file_use: FileUse) -> Result<VectorSettings> {
    let coordinates = match (node.x_column(), node.y_column()) {
        (Some(x), Some(y)) => Some((x.to_owned(), y.to_owned())),
        (None, None) => None,
        _ => {
            return Err(Error::new("`xColumn` and `yColumn` go together")
                .hint("name both columns, or neither"));
        }
    };
    // `layer` belongs to the first of the files that are given.
    let (own_layer, own_attribute, is_first) = match file_use {
        FileUse::Points => (None, "layer", true),
        FileUse::Area => (node.area_layer(), "areaLayer", node.points().is_none()),
        FileUse::Exclude => (
            node.exclude_layer(),
            "excludeLayer",
            node.points().or(node.area()).is_none(),
        ),
    };
    Ok(VectorSettings {
        layer: own_layer
            .or(node.layer().filter(|_| is_first))
            .map(str::to_owned),
        layer_attribute: if is_first && own_layer.is_none() {
            "layer"
        } else {
            own_attribute
        },
        coordinates: coordinates.filter(|_| file_use == FileUse::Points),
        axis_order: match node.axis_order()? {
            Axes::Unstated => None,
            Axes::EastNorth => Some(AxisOrder::EastNorth),
            Axes::NorthEast => Some(AxisOrder::NorthEast),
        },
        // A code page that is named for a list says nothing about the outlines beside it.
        encoding: node.encoding().filter(|_| is_first).map(str::to_owned),
        decimal_mark: match node.decimal()? {
            DecimalMark::Unstated => None,
            DecimalMark::Point => Some('.'),
            DecimalMark::Comma => Some(','),
        },
        drawing_unit: match node.drawing_unit()? {
            DrawingUnit::Unstated => None,
            DrawingUnit::Metre => Some(1.0),
            DrawingUnit::Centimetre => Some(0.01),
            DrawingUnit::Millimetre => Some(0.001),
            DrawingUnit::Foot => Some(0.3048),
            DrawingUnit::Inch => Some(0.0254),
        },
        ..VectorSettings::default()
    })
}
