//! The places that a tree list, or the attribute `at`, gives to an `Arrange`.

use std::rc::Rc;

use glam::DVec2;
use rustc_hash::FxHashMap;

use super::area::Area;
use super::{Arrange, DecimalMark, Pattern, Spot};
use crate::base::error::{Diagnostic, Error, Result};
use crate::base::random::Key;
use crate::geo::{Crs, ListSettings, TreeList};
use crate::nodes::Stage;
use crate::nodes::framework::formula::Input;
use crate::nodes::framework::tree_row::{TreeLists, column_input};
use crate::scatter::Rectangle;

/// A tree list in the area of one `Arrange`.
pub(super) struct Listed {
    pub list: Rc<TreeList>,
    /// Its value of `Variable::TreeList`.
    pub index: f64,
    name: String,
    /// NaN for a row without coordinates.
    places: Vec<DVec2>,
}

/// The lists that have been read, with their indices among the [`TreeLists`].
#[derive(Default)]
struct Lists(FxHashMap<(String, ListSettings), (Rc<TreeList>, usize)>);

impl Listed {
    pub fn bounds(&self) -> Rectangle {
        let places = self
            .places
            .iter()
            .copied()
            .filter(|place| place.is_finite());
        let min = places.clone().fold(DVec2::INFINITY, DVec2::min);
        let max = places.fold(DVec2::NEG_INFINITY, DVec2::max);
        Rectangle {
            min,
            max: max.max(min + 1e-3),
        }
    }

    /// The value of a formula's input that names a column.
    pub fn input(&self, input: &Input, row: usize) -> Result<f64> {
        column_input(input, &self.list, row)
    }
}

pub(super) fn read(
    name: &str,
    node: Arrange,
    area: &Area,
    crs: Option<&Crs>,
    stage: &mut dyn Stage,
) -> Result<Listed> {
    let key = (name.to_owned(), settings(node)?);
    if !stage.cache().of::<Lists>().0.contains_key(&key) {
        let list = Rc::new(TreeList::read(name, &key.1, stage.files(), stage.job())?);
        let TreeLists(lists) = stage.cache().of();
        lists.push(list.clone());
        let index = lists.len() - 1;
        stage
            .cache()
            .of::<Lists>()
            .0
            .insert(key.clone(), (list, index));
    }
    let (list, index) = stage.cache().of::<Lists>().0[&key].clone();
    // A register may give its places twice, and only one of the systems may be a known one.
    let mut places = area.locate(&list.surveys[0], crs, stage);
    for survey in &list.surveys[1..] {
        places = places.or_else(|first| area.locate(survey, crs, stage).map_err(|_| first));
    }
    Ok(Listed {
        places: places?,
        list,
        index: index as f64,
        name: name.to_owned(),
    })
}

fn settings(node: Arrange) -> Result<ListSettings> {
    let coordinates = match (node.x_column(), node.y_column()) {
        (Some(x), Some(y)) => Some((x.to_owned(), y.to_owned())),
        (None, None) => None,
        _ => {
            return Err(Error::new("`xColumn` and `yColumn` go together")
                .hint("name both columns, or neither"));
        }
    };
    Ok(ListSettings {
        coordinates,
        encoding: node.encoding().map(str::to_owned),
        decimal_mark: match node.decimal()? {
            DecimalMark::Unstated => None,
            DecimalMark::Point => Some('.'),
            DecimalMark::Comma => Some(','),
        },
    })
}

/// The given places that lie on the ground and that the density keeps.
pub(super) fn spots(
    node: Arrange,
    area: &Area,
    key: Key,
    stage: &mut dyn Stage,
) -> Result<Vec<Spot>> {
    let has_pattern = node.number().is_set()
        || node.per_hectare().or(node.spacing()).is_some()
        || node.method()? != Pattern::Random;
    if has_pattern || (node.points().is_some() && node.at().is_some()) {
        return Err(Error::new(
            "`points` and `at` give every place, so they take no other way of placing",
        )
        .hint("remove `method`, `number`, `perHectare` and `spacing`; `density` thins a list"));
    }
    let written = written_places(&node.at().unwrap_or_default(), area)?;
    let places = area.list.as_ref().map_or(&written, |listed| &listed.places);
    if let Some(listed) = &area.list {
        report_skipped(listed, area, stage)?;
    }
    let is_kept = |spot: &Spot| {
        let row = area.list.is_some().then_some(spot.id as usize);
        spot.place.is_finite() && area.density(spot.place, row) > key.child(spot.id.into()).unit()
    };
    let spots = places
        .iter()
        .zip(0..)
        .map(|(&place, id)| Spot { place, id })
        .filter(is_kept)
        .collect();
    area.check()?;
    Ok(spots)
}

fn written_places(numbers: &[f64], area: &Area) -> Result<Vec<DVec2>> {
    let (pairs, rest) = numbers.as_chunks();
    if !rest.is_empty() || !numbers.iter().all(|number| number.is_finite()) {
        return Err(Error::new("`at` must hold pairs of finite numbers")
            .hint("write x and y for each copy, as in at = {10, 20, -5, 30}"));
    }
    let places: Vec<DVec2> = pairs.iter().copied().map(DVec2::from_array).collect();
    if let Some(ground) = &area.ground {
        places
            .iter()
            .try_for_each(|&place| ground.point(place, "at").map(drop))?;
    }
    Ok(places)
}

/// One warning for all the rows that cannot be placed, or an error if no row can.
fn report_skipped(listed: &Listed, area: &Area, stage: &mut dyn Stage) -> Result<()> {
    let Listed {
        list, name, places, ..
    } = listed;
    let rows = |is_skipped: &dyn Fn(DVec2) -> bool| -> Vec<usize> {
        (0..places.len())
            .filter(|&row| is_skipped(places[row]))
            .collect()
    };
    let unplaced = rows(&|place| place.is_nan());
    let reach = area
        .ground
        .as_ref()
        .map_or(DVec2::MAX, |ground| ground.heights.size() / 2.0);
    let is_within = |place: DVec2| place.abs().cmple(reach).all();
    let has_ground = |place: DVec2| place.is_finite() && area.footing(place).is_some();
    let outside = rows(&|place| !place.is_nan() && !is_within(place) && !has_ground(place));
    let over_holes = rows(&|place| is_within(place) && !has_ground(place));
    let skipped = unplaced.len() + outside.len() + over_holes.len();
    let bounds = listed.bounds();
    if skipped == places.len() {
        let message = format!(
            "none of the trees of {name} lies on the terrain: in the scene's metres, they span {:.0} to {:.0}",
            bounds.min, bounds.max
        );
        return Err(Error::new(message).hint("check `crs`, here and on the Terrain; a plain image has no place on the map, and takes metres from its centre"));
    }
    let astray = if area.ground.is_some() {
        "outside the terrain"
    } else {
        "far from all the others"
    };
    let causes = [
        (outside, astray),
        (over_holes, "where the terrain has no data"),
        (unplaced, "without coordinates"),
    ];
    let causes = causes.iter().filter(|(rows, _)| !rows.is_empty());
    let causes: Vec<String> = causes
        .map(|(rows, cause)| format!("{} {cause} ({})", rows.len(), list.cite(rows)))
        .collect();
    if skipped > 0 {
        stage.warn(Diagnostic::new(format!(
            "skipped {skipped} of the {} trees in {name}: {}",
            places.len(),
            causes.join("; ")
        )));
    }
    Ok(())
}
