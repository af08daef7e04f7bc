//! Joins tiles into one raster.

use glam::{DAffine2, DVec2};

use super::{Raster, Samples, check_size};
use crate::base::error::{Diagnostic, Error, Result};
use crate::base::job::Job;
use crate::geo::Warnings;
use crate::geo::vector::point_set::extent;

/// In cells. Tiles whose edges agree this well are on one grid.
const ROUNDING: f64 = 1e-3;

/// The mosaic of two or more named tiles, on the grid of the finest. Where tiles overlap, the later
/// one counts; where none reaches, there is no data.
pub(super) fn join(
    tiles: Vec<(&str, Raster)>,
    job: &Job,
    warnings: &mut Warnings,
) -> Result<Raster> {
    let mut grids = Vec::new();
    let reference = tiles.iter().find(|(_, tile)| tile.crs.is_some());
    for (name, tile) in &tiles {
        check_alike(reference.unwrap_or(&tiles[0]), name, tile)?;
        grids.push(tile.geotransform.ok_or_else(|| {
            Error::new(format!(
                "{name} has no place on the map, so it cannot be a tile"
            ))
            .hint("give each image its world file")
        })?);
    }
    let cell_area = |grid: &&DAffine2| grid.matrix2.determinant().abs();
    let finest = *grids
        .iter()
        .min_by(|a, b| cell_area(a).total_cmp(&cell_area(b)))
        .unwrap_or(&grids[0]);
    // The cells of the finest grid that a tile covers.
    let span = |tile: &Raster| {
        let corners = tile
            .corners()
            .unwrap_or_default()
            .map(|corner| finest.inverse().transform_point2(corner));
        let (low, high) = extent(&corners);
        [(low + ROUNDING).floor(), (high - ROUNDING).ceil()]
    };
    let (low, high) = extent(
        &tiles
            .iter()
            .flat_map(|(_, tile)| span(tile))
            .collect::<Vec<_>>(),
    );
    let mut whole = empty(
        &tiles,
        ((high.x - low.x) as usize, (high.y - low.y) as usize),
        job,
    )?;
    let grid = finest * DAffine2::from_translation(low);
    whole.geotransform = Some(grid);
    let mut resampled = None;
    for ((name, tile), own_grid) in tiles.into_iter().zip(grids) {
        let [first, end] = span(&tile).map(|corner| corner - low);
        if !(end - first).abs_diff_eq(tile.size(), ROUNDING) {
            resampled.get_or_insert(name);
        }
        for row in first.y as usize..end.y as usize {
            job.checkpoint()?;
            let to_tile = own_grid.inverse() * grid;
            for column in first.x as usize..end.x as usize {
                let at = to_tile.transform_point2(DVec2::new(column as f64, row as f64) + 0.5);
                if at.cmpge(DVec2::ZERO).all() && at.cmplt(tile.size()).all() {
                    copy_cell(
                        &tile,
                        at.y as usize * tile.columns + at.x as usize,
                        &mut whole,
                        (column, row),
                    );
                }
            }
        }
    }
    warnings.extend(resampled.map(|name| {
        Diagnostic::new(format!(
            "{name} is on another grid than the finest tile, and gives each cell its nearest value"
        ))
        .hint("to blend them, join the tiles with gdalwarp -r bilinear")
    }));
    Ok(whole)
}

fn check_alike((first_name, first): &(&str, Raster), name: &str, tile: &Raster) -> Result<()> {
    let corner = tile.corners().unwrap_or_default()[0];
    if let Some((own, other)) = tile
        .crs
        .as_ref()
        .zip(first.crs.as_ref())
        .filter(|(own, other)| !own.agrees_with(other, corner))
    {
        return Err(
            Error::new(format!("{name} is in {own}, but {first_name} in {other}")).hint(format!(
                "join them in one system: gdalwarp -t_srs \"{other}\" TILES site.tif"
            )),
        );
    }
    let is_alike = tile.bands == first.bands
        && tile.palette == first.palette
        && (tile.bands == 1 || tile.sample_type == first.sample_type);
    match is_alike {
        true => Ok(()),
        false => Err(Error::new(format!(
            "{name} and {first_name} have different bands or colours"
        ))
        .hint("let the pattern match one kind of tile")),
    }
}

/// A raster of the tiles' kind, with no data anywhere. One band is kept as true values, since each
/// tile may have its own scale, unit and nodata.
fn empty(tiles: &[(&str, Raster)], size: (usize, usize), job: &Job) -> Result<Raster> {
    let first = &tiles[0].1;
    check_size(size, 4 * first.bands, job).map_err(|error| match error.is_cancelled() {
        true => error,
        false => {
            error.hint("cut the site out with `window`, or leave out the tiles that lie far away")
        }
    })?;
    let count = size.0 * size.1;
    let samples = if first.bands == 1 {
        Samples::F32(vec![f32::NAN; count])
    } else {
        first.samples.zeros(count * first.bands)
    };
    let is_plain = |(_, tile): &(&str, Raster)| {
        tile.type_max == first.type_max && tile.scale_offset == (1.0, 0.0)
    };
    Ok(Raster {
        type_max: first.type_max.filter(|_| tiles.iter().all(is_plain)),
        has_alpha: first.has_alpha,
        palette: first.palette.clone(),
        scale_offset: if first.bands == 1 {
            (1.0, 0.0)
        } else {
            first.scale_offset
        },
        height_unit: tiles.iter().find_map(|(_, tile)| tile.height_unit),
        crs: tiles.iter().find_map(|(_, tile)| tile.crs.clone()),
        mask: (first.bands > 1).then(|| vec![false; count]),
        ..Raster::new(size, first.bands, first.sample_type, samples)
    })
}

#[inline]
fn copy_cell(tile: &Raster, cell: usize, whole: &mut Raster, (column, row): (usize, usize)) {
    let target = row * whole.columns + column;
    match &mut whole.mask {
        None => {
            let factor = tile
                .height_unit
                .zip(whole.height_unit)
                .map_or(1.0, |(own, common)| own / common);
            whole.samples.store(
                (target, 1),
                tile.value(cell).map(|value| value * factor).into_iter(),
            );
        }
        Some(mask) if tile.color(cell).is_some() && !tile.is_transparent(cell) => {
            mask[target] = true;
            whole.samples.store(
                (target * tile.bands, 1),
                (0..tile.bands).map(|band| tile.sample(cell, band)),
            );
        }
        Some(_) => {}
    }
}
