//! Resamples land-cover rasters and aerial images onto a terrain's extent, for its material.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::rc::Rc;

use glam::{DVec2, DVec4};
use image::{Rgba, RgbaImage};

use super::ground::{TerrainGround, read_raster};
use crate::base::error::{Diagnostic, Error, Result};
use crate::geo::{Raster, RasterLayer};
use crate::nodes::Stage;
use crate::nodes::framework::declaration::choice_index;
use crate::nodes::framework::texture;
use crate::scatter::Rectangle;
use crate::scene::{Cover, CoverMap, Material, Srgb, TextureId};
use crate::xl::value::Value;

const KINDS: [(&str, Cover); 11] = [
    ("natural", Cover::Natural),
    ("grass", Cover::Grass),
    ("forest", Cover::Forest),
    ("scrub", Cover::Scrub),
    ("crops", Cover::Crops),
    ("soil", Cover::Soil),
    ("rock", Cover::Rock),
    ("sand", Cover::Sand),
    ("water", Cover::Water),
    ("paved", Cover::Paved),
    ("snow", Cover::Snow),
];

/// The class codes of the US National Land Cover Database, ESA WorldCover and CORINE Land Cover,
/// each mapped to the kind of ground that we take to be nearest.
const SCHEMES: [(&str, &str); 3] = [
    (
        "nlcd",
        "11=water, 12=snow, 21=grass, 22-24=paved, 31=rock, 41-43=forest, 51-52=scrub, 71-74=grass, \
         81=grass, 82=crops, 90=forest, 95=grass",
    ),
    (
        "worldcover",
        "10=forest, 20=scrub, 30=grass, 40=crops, 50=paved, 60=soil, 70=snow, 80=water, 90=grass, \
         95=forest, 100=grass",
    ),
    (
        "corine",
        "111-112=paved, 121-124=paved, 131-133=soil, 141-142=grass, 211-213=crops, 221-223=crops, \
         231=grass, 241-244=crops, 311-313=forest, 321=grass, 322-324=scrub, 331=sand, 332=rock, \
         333-334=soil, 335=snow, 411-412=grass, 421=grass, 422-423=sand, 511-512=water, 521-523=water",
    ),
];

/// The maximum number of cells along a side: for a resampled cover map, then for a resampled image.
const MAX_RESOLUTION: (f64, f64) = (4096.0, 8192.0);

/// The kind of ground for each range of class codes.
pub(crate) struct Legend(Vec<(RangeInclusive<i64>, Cover)>);

pub(super) fn check_legend(value: &Value) -> Result<()> {
    value.text().map(Legend::parse).transpose().map(drop)
}

impl Legend {
    pub fn parse(text: &str) -> Result<Legend> {
        let scheme = SCHEMES
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(text));
        let entry = |entry: &str| {
            let parts = entry.split_once(['=', ':']).and_then(|(codes, kind)| {
                let (first, last) = codes.split_once('-').unwrap_or((codes, codes));
                Some((
                    first.trim().parse().ok()?..=last.trim().parse().ok()?,
                    kind.trim(),
                ))
            });
            let (codes, kind) = parts.ok_or_else(|| {
                Error::new(format!("`legend` cannot hold \"{}\"", entry.trim()))
                    .hint("write \"nlcd\", \"worldcover\", \"corine\", or a list such as \"1 = grass, 5-7 = paved\"")
            })?;
            Ok((
                codes,
                KINDS[choice_index(&kind.into(), "legend", &KINDS.map(|kind| kind.0))?].1,
            ))
        };
        let entries = scheme.map_or(text, |scheme| scheme.1).split(',').map(entry);
        entries.collect::<Result<_>>().map(Legend)
    }

    /// The legend of the scheme that has all of these codes, if exactly one scheme does.
    fn recognise(codes: &BTreeSet<i64>) -> Option<Legend> {
        let legends = SCHEMES
            .iter()
            .filter_map(|(_, text)| Legend::parse(text).ok());
        let mut fitting =
            legends.filter(|legend| codes.iter().all(|&code| legend.kind(code).is_some()));
        fitting.next().filter(|_| fitting.next().is_none())
    }

    fn kind(&self, code: i64) -> Option<Cover> {
        self.0
            .iter()
            .find(|(codes, _)| codes.contains(&code))
            .map(|entry| entry.1)
    }
}

/// A grid over a terrain's `bounds`, at about the resolution of `layer`. Returns the numbers of
/// columns and rows, and a function that gives the centre of a cell.
fn grid(
    layer: &RasterLayer,
    bounds: Rectangle,
    max_resolution: f64,
) -> (u32, u32, impl Fn(u32, u32) -> DVec2 + use<>) {
    let size = bounds.size();
    let counts = layer
        .cells_across(size)
        .round()
        .max(DVec2::ONE)
        .min(DVec2::splat(max_resolution));
    let centre = move |column, row| {
        let fraction = (DVec2::new(f64::from(column), f64::from(row)) + 0.5) / counts - 0.5;
        bounds.centre() + fraction * size * DVec2::new(1.0, -1.0)
    };
    (counts.x as u32, counts.y as u32, centre)
}

/// Resamples a land-cover raster onto a terrain's `bounds`. Without a `legend`, the scheme is
/// recognised from the class codes; if that fails, it warns and returns `None`.
pub(super) fn cover(
    name: &str,
    layer: &RasterLayer,
    legend: Option<Legend>,
    bounds: Rectangle,
    stage: &mut dyn Stage,
) -> Option<CoverMap> {
    let code = |cell: usize| layer.raster.value(cell).map(|value| value.round() as i64);
    let legend = legend.or_else(|| {
        let codes = (0..layer.raster.cell_count())
            .filter_map(code)
            .filter(|&code| code != 0);
        let mut distinct = BTreeSet::new();
        distinct.extend(codes.map(|code| code.clamp(-1, 1000)));
        Legend::recognise(&distinct)
    });
    let Some(legend) = legend else {
        stage.warn(
            Diagnostic::new(format!(
                "the classes of {name} fit no single known scheme, so they do not shade the ground"
            ))
            .hint(
                "say what they mean, as in legend = \"nlcd\" or legend = \"1 = grass, 2 = forest\"",
            ),
        );
        return None;
    };
    let (columns, rows, centre) = grid(layer, bounds, MAX_RESOLUTION.0);
    let kind =
        |index: u32| legend.kind(code(layer.cell(centre(index % columns, index / columns))?)?);
    Some(CoverMap {
        columns: columns as usize,
        rows: rows as usize,
        cells: (0..columns * rows)
            .map(|index| kind(index).unwrap_or_default())
            .collect(),
    })
}

/// Resamples an aerial image onto the terrain. Where the image has no data or does not reach, the
/// ground gets a plain colour.
pub(super) fn image(
    name: &str,
    ground: &TerrainGround,
    stage: &mut dyn Stage,
) -> Result<TextureId> {
    let bounds = ground.own_bounds();
    let label = match ground.centre == DVec2::ZERO {
        true => format!("{name} (draped)"),
        false => format!("{name} (draped at {:.0})", ground.centre),
    };
    texture::get_or_create(&label, stage, |stage| {
        let raster = read_raster(name, &ground.raster_settings(bounds), stage)?;
        if raster.type_max.is_none() {
            let message = format!(
                "{name} holds {} values, not the colours of an image",
                raster.sample_type
            );
            return Err(
                Error::new(message).hint("convert it: gdal_translate -ot Byte -scale FILE out.tif")
            );
        }
        let gain = gain(name, &raster, stage);
        let layer = ground.overlay((name, Rc::new(raster)), None, bounds, stage)?;
        let (columns, rows, centre) = grid(&layer, bounds, MAX_RESOLUTION.1);
        let Srgb([red, green, blue]) =
            Srgb::from_linear(Material::ground(Default::default()).color);
        Ok(RgbaImage::from_fn(columns, rows, |column, row| {
            let color = layer
                .cell(centre(column, row))
                .and_then(|cell| layer.raster.color(cell));
            let Some(color) = color.filter(|color| color[3] > 0.0) else {
                return Rgba([red, green, blue, u8::MAX]);
            };
            let levels = DVec4::from(color) * gain * 255.0 + 0.5;
            Rgba(levels.to_array().map(|level| level as u8))
        }))
    })
}

/// The factor that brightens a 16-bit image whose levels have fewer bits, as aerial cameras' do.
fn gain(name: &str, raster: &Raster, stage: &mut dyn Stage) -> f64 {
    const FULL: f64 = u16::MAX as f64;
    if raster.type_max != Some(FULL) || raster.palette.is_some() {
        return 1.0;
    }
    match raster.brightest_level() {
        ..=255.0 => FULL / 255.0,
        brightest @ ..16_384.0 => {
            let message = format!(
                "{name} has 16 bits but no level above {brightest}, which is taken as white"
            );
            stage.warn(
                Diagnostic::new(message).hint(
                    "to choose another, convert it with gdal_translate -ot Byte -scale 0 WHITE",
                ),
            );
            FULL / brightest
        }
        _ => 1.0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scheme_is_recognised_only_if_no_other_fits() {
        let kind =
            |codes: &[i64]| Legend::recognise(&codes.iter().copied().collect())?.kind(codes[0]);
        assert_eq!(kind(&[42, 11, 95]), Some(Cover::Forest));
        assert_eq!(kind(&[80, 10]), Some(Cover::Water));
        assert_eq!(kind(&[231, 311]), Some(Cover::Grass));
        assert_eq!((kind(&[90, 95]), kind(&[1, 2])), (None, None));
        assert_eq!(
            Legend::parse("1 = grass, 5-7: paved").unwrap().kind(6),
            Some(Cover::Paved)
        );
    }
}
