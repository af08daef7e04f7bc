//! Explicit positions for an `Arrange`, from a tree list or from the attribute `at`.

use std::rc::Rc;

use glam::DVec2;

use super::area::Area;
use super::files::VectorFile;
use super::{Arrange, CopySite, Pattern};
use crate::base::error::{Diagnostic, Error, Result};
use crate::base::random::Key;
use crate::geo::extent;
use crate::nodes::Stage;
use crate::scatter::Rectangle;

/// A file, with its points or vertices converted for the area of one `Arrange`.
pub(super) struct LocatedFile {
    pub file: Rc<VectorFile>,
    /// NaN for a row without coordinates.
    pub positions: Vec<DVec2>,
}

impl LocatedFile {
    pub fn bounds(&self) -> Rectangle {
        let (min, max) = extent(&self.positions);
        Rectangle {
            min,
            max: max.max(min + 1e-3),
        }
    }
}

/// The given positions that lie on the ground and survive thinning by the density.
pub(super) fn sites(
    node: Arrange,
    area: &Area,
    key: Key,
    stage: &mut dyn Stage,
) -> Result<Vec<CopySite>> {
    let has_pattern = node.number().is_set()
        || node.per_hectare().is_set()
        || node.spacing().is_set()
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
    let site = |(index, &position): (usize, &DVec2)| CopySite {
        position,
        id: index as u64,
        row: if area.list.is_some() {
            Some(index)
        } else {
            area.feature_at(position)
        },
    };
    let is_kept = |site: &CopySite| {
        site.position.is_finite()
            && area.density(site.position, site.row) > key.child(site.id).unit()
    };
    let sites: Vec<CopySite> = positions
        .iter()
        .enumerate()
        .map(site)
        .filter(is_kept)
        .collect();
    area.check()?;
    if let Some(listed) = area.list.as_ref().filter(|_| !node.any_status()) {
        let list = &listed.file.attributes;
        let rows = sites.iter().filter_map(|site| site.row);
        if let Some((count, kinds)) = list.describe_absences(rows.clone()) {
            let message = format!(
                "{count} of the {} rows of {} are no standing trees, and `Species` draws none for them: {kinds}",
                list.len(),
                list.name
            );
            stage.warn(Diagnostic::new(message).hint("density = \"standing\" leaves them out for any plant; `anyStatus = true` draws felled and planned trees"));
        }
        if let Some(statuses) = list.describe_unknown_statuses(rows.clone()) {
            let message = format!(
                "some statuses in {} are not understood, and their trees are drawn: {statuses}",
                list.name
            );
            stage.warn(Diagnostic::new(message).hint("if they are no standing trees, leave them out, as in density = \"status != 'X'\"; `anyStatus = true` keeps them"));
        }
        let dead = list.dead_rows(rows);
        if !dead.is_empty() {
            let message = format!(
                "{} of the trees in {} are called dead ({}), and are drawn like the others",
                dead.len(),
                list.name,
                list.describe_rows(&dead)
            );
            stage.warn(Diagnostic::new(message).hint("leave them out by their column, as in density = \"status != 'Dead'\"; `anyStatus = true` keeps them"));
        }
    }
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
fn report_skipped(listed: &LocatedFile, area: &Area, stage: &mut dyn Stage) -> Result<()> {
    let (list, positions) = (&listed.file.attributes, &listed.positions);
    let name = &list.name;
    let rows = |is_skipped: &dyn Fn(DVec2) -> bool| -> Vec<usize> {
        (0..positions.len())
            .filter(|&row| is_skipped(positions[row]))
            .collect()
    };
    let unplaced = rows(&|position| position.is_nan());
    let is_within = |position: DVec2| match &area.ground {
        Some(ground) => ground
            .tiles()
            .any(|tile| tile.own_bounds().contains(position)),
        None => position.is_finite(),
    };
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
