//! A plant's sizes from those that are known: by a taxon's table, read as a power law between its
//! rows.

use serde::Deserialize;

use super::taxon::{count, factor, rising, share};

/// The trunk of a tree in a closed stand, as a share of that of a free one of the same age.
const STAND_GIRTH: f64 = 0.6;
/// No size is extrapolated to more than this many times the table's last.
const MAX_EXTRAPOLATION: f64 = 2.0;

/// The sizes of plants that stand free. Each column has one number for each row.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SizeTable {
    /// Where the numbers come from.
    pub source: String,
    #[serde(deserialize_with = "rising")]
    pub age: Vec<f64>,
    #[serde(deserialize_with = "rising")]
    pub dbh: Vec<f64>,
    #[serde(deserialize_with = "rising")]
    pub height: Vec<f64>,
    #[serde(deserialize_with = "rising")]
    pub crown: Vec<f64>,
    /// One-sided, in square metres.
    #[serde(deserialize_with = "rising")]
    pub leaf_area: Vec<f64>,
    /// The age of a plant of which nothing is known.
    #[serde(deserialize_with = "count")]
    pub usual_age: f64,
    /// Absent for a plant that does not answer to its neighbours.
    pub stand: Option<StandSizes>,
}

/// A tree in a closed stand.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct StandSizes {
    /// While it is young: its height over that of a free tree with the same trunk.
    #[serde(deserialize_with = "factor")]
    pub height: f64,
    /// The height that it levels off at.
    #[serde(deserialize_with = "count")]
    pub top: f64,
    /// Its crown's width over that of a free tree with the same trunk.
    #[serde(deserialize_with = "factor")]
    pub crown: f64,
    /// The base of its crown, as a share of its height.
    #[serde(deserialize_with = "share")]
    pub base: f64,
}

/// What a scene or a register says of a plant's size.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Measured {
    pub age: Option<f64>,
    pub height: Option<f64>,
    pub crown: Option<f64>,
    /// In centimetres.
    pub dbh: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sizes {
    pub height: f64,
    pub crown: f64,
    /// In centimetres.
    pub dbh: f64,
}

/// The value in `outputs` that goes with `input` in `inputs`.
fn look_up(input: f64, inputs: &[f64], outputs: &[f64]) -> f64 {
    let row = inputs
        .partition_point(|&known| known < input)
        .clamp(1, inputs.len() - 1);
    let exponent = (outputs[row] / outputs[row - 1]).ln() / (inputs[row] / inputs[row - 1]).ln();
    let output = outputs[row] * (input / inputs[row]).powf(exponent);
    output.clamp(
        outputs[0] / 8.0,
        outputs[outputs.len() - 1] * MAX_EXTRAPOLATION,
    )
}

impl SizeTable {
    pub fn has_even_columns(&self) -> bool {
        let columns = [&self.dbh, &self.height, &self.crown, &self.leaf_area];
        columns.iter().all(|column| column.len() == self.age.len())
    }

    /// The usual sizes for a trunk, at a crowding from 0 to 1.
    pub fn usual(&self, dbh: f64, crowding: f64) -> Sizes {
        let [height, crown] =
            [&self.height, &self.crown].map(|column| look_up(dbh, &self.dbh, column));
        let Some(stand) = self.stand else {
            return Sizes { height, crown, dbh };
        };
        let in_stand = (stand.top * (stand.height * height / stand.top).tanh()).max(height);
        Sizes {
            height: height + (in_stand - height) * crowding,
            crown: crown * stand.crown.powf(crowding),
            dbh,
        }
    }

    /// The trunk whose usual `size` is `wanted`, by bisection.
    fn dbh_for(&self, wanted: f64, size: fn(Sizes) -> f64, crowding: f64) -> f64 {
        let (mut low, mut high) = (self.dbh[0] / 8.0, self.dbh[self.dbh.len() - 1]);
        for _ in 0..16 {
            let middle = (low * high).sqrt();
            *if size(self.usual(middle, crowding)) < wanted {
                &mut low
            } else {
                &mut high
            } = middle;
        }
        high
    }

    /// The usual crown of a plant with this trunk and height. One that is short for its trunk is
    /// also narrower.
    pub fn crown_for(&self, dbh: f64, height: f64, crowding: f64) -> f64 {
        let usual = self.usual(dbh, crowding);
        usual.crown * (height / usual.height).min(1.0).powf(0.6)
    }

    /// The sizes of a plant `years` after it was measured. It gains what a usual one would, or less
    /// where it is already large for its trunk.
    pub fn sizes(&self, measured: Measured, years: f64, crowding: f64) -> Sizes {
        let girth = self.stand.map_or(1.0, |_| STAND_GIRTH.powf(crowding));
        let dbh_at = |age: f64| girth * look_up(age, &self.age, &self.dbh);
        let dbh = measured
            .dbh
            .or_else(|| Some(self.dbh_for(measured.height?, |usual| usual.height, crowding)))
            .or_else(|| Some(self.dbh_for(measured.crown?, |usual| usual.crown, crowding)));
        let Some(dbh) = dbh else {
            return self.usual(
                dbh_at(measured.age.unwrap_or(self.usual_age) + years),
                crowding,
            );
        };
        let usual = self.usual(dbh, crowding);
        let height = measured.height.unwrap_or(usual.height);
        let crown = measured
            .crown
            .unwrap_or_else(|| self.crown_for(dbh, height, crowding));
        if years == 0.0 {
            return Sizes { height, crown, dbh };
        }
        let age = look_up(dbh / girth, &self.dbh, &self.age);
        let later = self.usual(dbh * dbh_at(age + years) / dbh_at(age), crowding);
        let grown = |own: f64, usual: f64, usual_later: f64| {
            own + (usual_later - usual).max(0.0) * (usual / own).min(1.0)
        };
        Sizes {
            height: grown(height, usual.height, later.height),
            crown: grown(crown, usual.crown, later.crown),
            dbh: later.dbh,
        }
    }

    /// The leaf area of a crown of this `width` and `depth` on a trunk. It goes with the crown's
    /// surface. `usual_base` is that of a free tree, as a share of its height.
    pub fn leaf_area(&self, dbh: f64, (width, depth): (f64, f64), usual_base: f64) -> f64 {
        let surface = |width: f64, depth: f64| width * (width + 2.0 * depth);
        let usual = self.usual(dbh, 0.0);
        let ratio = surface(width, depth) / surface(usual.crown, usual.height * (1.0 - usual_base));
        ratio * look_up(dbh, &self.dbh, &self.leaf_area)
    }
}

/// The nearest of 1, `step`, `step`² and so on, either way.
pub(crate) fn size_class(size: f64, step: f64) -> f64 {
    step.powf((size.ln() / step.ln()).round())
}
