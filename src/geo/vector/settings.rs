//! What a scene asks of a vector file, and the choice among the file's layers that follows from it.

use glob::{MatchOptions, Pattern};
use serde::Serialize;

use crate::base::error::{Error, Result, nearest};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct VectorSettings {
    pub wanted: Wanted,
    /// The layers or sheets to read: names separated by commas, in which `*` stands for any letters.
    pub layer: Option<String>,
    /// The attribute of the scene that gives `layer`, for hints.
    pub layer_attribute: &'static str,
    /// The columns of the easting or longitude, and of the northing or latitude.
    pub coordinates: Option<(String, String)>,
    /// The order of two coordinates in one cell.
    pub axis_order: Option<AxisOrder>,
    /// The label of a text encoding.
    pub encoding: Option<String>,
    /// A point or a comma.
    pub decimal_mark: Option<char>,
    /// Metres per unit of a CAD drawing.
    pub drawing_unit: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Wanted {
    #[default]
    Points,
    /// Lines and polygons.
    Outlines,
    /// The first layer of points, or else the first layer.
    Anything,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AxisOrder {
    EastNorth,
    NorthEast,
}

/// One of a file's layers or sheets.
#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct LayerSummary {
    pub name: String,
    /// Whether it has points, or may have them as far as is known without reading it.
    pub has_points: bool,
    /// The same for lines and polygons.
    pub has_outlines: bool,
    pub is_read: bool,
}

impl LayerSummary {
    pub fn new(name: &str, (has_points, has_outlines): (bool, bool)) -> Self {
        LayerSummary {
            name: name.to_owned(),
            has_points,
            has_outlines,
            is_read: false,
        }
    }
}

impl VectorSettings {
    /// Marks the layers to be read: those that the scene names, or else the only one that has what
    /// is wanted.
    pub fn choose(&self, layers: &mut [LayerSummary]) -> Result<()> {
        if layers.is_empty() {
            return Err(Error::new("it has no features").hint("export it again with its rows"));
        }
        let chosen = match &self.layer {
            Some(names) => self.named(names, layers)?,
            None => vec![self.only_suitable(layers)?],
        };
        for index in chosen {
            layers[index].is_read = true;
        }
        Ok(())
    }

    fn suits(&self, layer: &LayerSummary) -> bool {
        match self.wanted {
            Wanted::Points | Wanted::Anything => layer.has_points,
            Wanted::Outlines => layer.has_outlines,
        }
    }

    fn named(&self, names: &str, layers: &[LayerSummary]) -> Result<Vec<usize>> {
        if let Some(index) = layers.iter().position(|layer| layer.name == names) {
            return Ok(vec![index]);
        }
        let options = MatchOptions {
            case_sensitive: false,
            ..MatchOptions::new()
        };
        let mut chosen = Vec::new();
        for name in names.split(',').map(str::trim) {
            let pattern =
                Pattern::new(&name.to_lowercase().replace('[', "[[]")).unwrap_or_default();
            let matches =
                |&index: &usize| pattern.matches_with(&layers[index].name.to_lowercase(), options);
            let matching: Vec<usize> = (0..layers.len()).filter(matches).collect();
            if matching.is_empty() {
                let hint = match nearest(name, layers.iter().map(|layer| layer.name.as_str())) {
                    Some(known) => format!("did you mean \"{known}\"?"),
                    None => "name one of those".into(),
                };
                let message = format!("it has no layer \"{name}\", but {}", list(layers.iter()));
                return Err(Error::new(message).hint(hint));
            }
            // A wildcard passes over the layers of the other kind.
            let is_broad = self.wanted != Wanted::Anything
                && matching.iter().any(|&index| self.suits(&layers[index]));
            chosen.extend(
                matching
                    .into_iter()
                    .filter(|&index| !is_broad || self.suits(&layers[index])),
            );
        }
        Ok(chosen)
    }

    fn only_suitable(&self, layers: &[LayerSummary]) -> Result<usize> {
        let suitable: Vec<usize> = (0..layers.len())
            .filter(|&index| self.suits(&layers[index]))
            .collect();
        let kind = match self.wanted {
            Wanted::Outlines => "lines or polygons",
            _ => "points",
        };
        match suitable[..] {
            [only] => Ok(only),
            [first, ..] if self.wanted == Wanted::Anything => Ok(first),
            [] if self.wanted == Wanted::Anything || layers.len() == 1 => Ok(layers
                .iter()
                .position(|layer| layer.has_outlines)
                .unwrap_or(0)),
            [] => Err(
                Error::new(format!("it has no {kind}, in {}", list(layers.iter())))
                    .hint("points go in `points`, and lines and polygons in `area` or `exclude`"),
            ),
            [first, ..] => {
                let names = list(suitable.iter().map(|&index| &layers[index]));
                let (attribute, first) = (self.layer_attribute, &layers[first].name);
                Err(Error::new(format!("it has {kind} in several layers: {names}")).hint(format!(
                    "pick one, as in {attribute} = \"{first}\"; commas join several, and \"*\" takes all"
                )))
            }
        }
    }
}

fn list<'a>(layers: impl ExactSizeIterator<Item = &'a LayerSummary>) -> String {
    const MAX_LISTED: usize = 40;
    let more = layers
        .len()
        .checked_sub(MAX_LISTED)
        .filter(|&more| more > 0);
    let names: Vec<String> = layers
        .take(MAX_LISTED)
        .map(|layer| format!("\"{:.80}\"", layer.name))
        .collect();
    names.join(", ") + &more.map_or(String::new(), |more| format!(" and {more} more"))
}
