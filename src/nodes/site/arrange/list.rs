//! Explicit positions for an `Arrange`, from a tree list or from the attribute `at`.

use std::rc::Rc;

use glam::DVec2;
use rustc_hash::FxHashMap;

use super::area::Area;
use super::{Arrange, CopySite, DecimalMark, Pattern};
use crate::base::error::{Diagnostic, Error, Result};
use crate::base::random::Key;
use crate::geo::{Crs, TreeList, TreeListSettings};
use crate::nodes::Stage;
use crate::nodes::framework::formula::Input;
use crate::nodes::framework::tree_row::{TreeLists, column_input};
use crate::scatter::Rectangle;

/// A tree list, with its positions converted for the area of one `Arrange`.
pub(super) struct LocatedList {
    pub list: Rc<TreeList>,
    /// The list's value of `Variable::TreeList`.
    pub index: f64,
    name: String,
    /// NaN for a row without coordinates.
    positions: Vec<DVec2>,
}

/// Cache of the loaded lists, with their indices in [`TreeLists`].
#[derive(Default)]
struct TreeListCache(FxHashMap<(String, TreeListSettings), (Rc<TreeList>, usize)>);

impl LocatedList {
    pub fn bounds(&self) -> Rectangle {
        let positions = self
            .positions
            .iter()
            .copied()
            .filter(|position| position.is_finite());
        let min = positions.clone().fold(DVec2::INFINITY, DVec2::min);
        let max = positions.fold(DVec2::NEG_INFINITY, DVec2::max);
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
) -> Result<LocatedList> {
    let key = (name.to_owned(), settings(node)?);
    if !stage.cache().of::<TreeListCache>().0.contains_key(&key) {
        let list = Rc::new(TreeList::read(name, &key.1, stage.files(), stage.job())?);
        let TreeLists(lists) = stage.cache().of();
        lists.push(list.clone());
        let index = lists.len() - 1;
        stage
            .cache()
            .of::<TreeListCache>()
            .0
            .insert(key.clone(), (list, index));
    }
    let (list, index) = stage.cache().of::<TreeListCache>().0[&key].clone();
    // A register may give its coordinates in two systems, and perhaps only one is supported.
    let mut positions = area.to_local(&list.point_sets[0], crs, stage);
    for point_set in &list.point_sets[1..] {
        positions =
            positions.or_else(|first| area.to_local(point_set, crs, stage).map_err(|_| first));
    }
    Ok(LocatedList {
        positions: positions?,
        list,
        index: index as f64,
        name: name.to_owned(),
    })
}

fn settings(node: Arrange) -> Result<TreeListSettings> {
    let coordinates = match (node.x_column(), node.y_column()) {
        (Some(x), Some(y)) => Some((x.to_owned(), y.to_owned())),
        (None, None) => None,
        _ => {
            return Err(Error::new("`xColumn` and `yColumn` go together")
                .hint("name both columns, or neither"));
        }
    };
    Ok(TreeListSettings {
        coordinates,
        encoding: node.encoding().map(str::to_owned),
        decimal_mark: match node.decimal()? {
            DecimalMark::Unstated => None,
            DecimalMark::Point => Some('.'),
            DecimalMark::Comma => Some(','),
        },
    })
}

/// The given positions that lie on the ground and survive thinning by the density.
pub(super) fn sites(
    node: Arrange,
    area: &Area,
    key: Key,
    stage: &mut dyn Stage,
) -> Result<Vec<CopySite>> {
    let has_pattern = node.number().is_set()
        || node.per_hectare().or(node.spacing()).is_some()
        || node.method()? != Pattern::Random;
    if has_pattern || (node.points().is_some() && node.at().is_some()) {
        return Err(Error::new(
            "`points` and `at` give every place, so they take no other way of placing",
        )
        .hint("remove `method`, `number`, `perHectare` and `spacing`; `density` thins a list"));
    }
    let explicit = parse_at(&node.at().unwrap_or_default(), area)?;
    let positions = area
        .list
        .as_ref()
        .map_or(&explicit, |listed| &listed.positions);
    if let Some(listed) = &area.list {
        report_skipped(listed, area, stage)?;
    }
    let is_kept = |site: &CopySite| {
        let row = area.list.is_some().then_some(site.id as usize);
        site.position.is_finite()
            && area.density(site.position, row) > key.child(site.id.into()).unit()
    };
    let sites = positions
        .iter()
        .zip(0..)
        .map(|(&position, id)| CopySite { position, id })
        .filter(is_kept)
        .collect();
    area.check()?;
    Ok(sites)
}

fn parse_at(numbers: &[f64], area: &Area) -> Result<Vec<DVec2>> {
    let (pairs, rest) = numbers.as_chunks();
    if !rest.is_empty() || !numbers.iter().all(|number| number.is_finite()) {
        return Err(Error::new("`at` must hold pairs of finite numbers")
            .hint("write x and y for each copy, as in at = {10, 20, -5, 30}"));
    }
    let positions: Vec<DVec2> = pairs.iter().copied().map(DVec2::from_array).collect();
    if let Some(ground) = &area.ground {
        positions
            .iter()
            .try_for_each(|&position| ground.point(position, "at").map(drop))?;
    }
    Ok(positions)
}

/// One warning for all the rows that cannot be placed, or an error if no row can.
fn report_skipped(listed: &LocatedList, area: &Area, stage: &mut dyn Stage) -> Result<()> {
    let LocatedList {
        list,
        name,
        positions,
        ..
    } = listed;
    let rows = |is_skipped: &dyn Fn(DVec2) -> bool| -> Vec<usize> {
        (0..positions.len())
            .filter(|&row| is_skipped(positions[row]))
            .collect()
    };
    let unplaced = rows(&|position| position.is_nan());
    let half_size = area
        .ground
        .as_ref()
        .map_or(DVec2::MAX, |ground| ground.heights.size() / 2.0);
    let is_within = |position: DVec2| position.abs().cmple(half_size).all();
    let has_ground =
        |position: DVec2| position.is_finite() && area.ground_sample(position).is_some();
    let outside =
        rows(&|position| !position.is_nan() && !is_within(position) && !has_ground(position));
    let over_holes = rows(&|position| is_within(position) && !has_ground(position));
    let skipped = unplaced.len() + outside.len() + over_holes.len();
    let bounds = listed.bounds();
    if skipped == positions.len() {
        let message = format!(
            "none of the trees of {name} lies on the terrain: in the scene's metres, they span {:.0} to {:.0}",
            bounds.min, bounds.max
        );
        return Err(Error::new(message).hint("check `crs`, here and on the Terrain; a plain image has no place on the map, and takes metres from its centre"));
    }
    let outside_reason = if area.ground.is_some() {
        "outside the terrain"
    } else {
        "far from all the others"
    };
    let causes = [
        (outside, outside_reason),
        (over_holes, "where the terrain has no data"),
        (unplaced, "without coordinates"),
    ];
    let causes = causes.iter().filter(|(rows, _)| !rows.is_empty());
    let causes: Vec<String> = causes
        .map(|(rows, cause)| format!("{} {cause} ({})", rows.len(), list.describe_rows(rows)))
        .collect();
    if skipped > 0 {
        stage.warn(Diagnostic::new(format!(
            "skipped {skipped} of the {} trees in {name}: {}",
            positions.len(),
            causes.join("; ")
        )));
    }
    Ok(())
}
