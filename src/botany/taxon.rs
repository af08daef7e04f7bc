//! A taxon as its file gives it. `docs/taxa.md` explains each key. Lengths are in metres and angles
//! in degrees, except that a trunk's diameter is in centimetres.

use std::ops::RangeInclusive;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer};

use super::allometry::SizeTable;
use super::phenology::{Calendar, Day};

/// Defines a function by which `serde` reads a number within a range, so that an error has the
/// number's place in the file.
macro_rules! ranges {
    ($($name:ident: $range:expr;)*) => {$(
        pub(super) fn $name<'a, D: Deserializer<'a>>(input: D) -> Result<f64, D::Error> {
            within(f64::deserialize(input)?, $range)
        }
    )*};
}

ranges! {
    share: 0.0..=1.0;
    signed: -1.0..=1.0;
    angle: 0.0..=360.0;
    pitch: -180.0..=180.0;
    organ: 0.0..=10.0;
    leaf_size: 0.0005..=10.0;
    factor: 0.05..=20.0;
    count: 0.0..=200.0;
}

fn within<E: serde::de::Error>(number: f64, range: RangeInclusive<f64>) -> Result<f64, E> {
    let message = || format!("give a number from {} to {}", range.start(), range.end());
    range
        .contains(&number)
        .then_some(number)
        .ok_or_else(|| E::custom(message()))
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Taxon {
    pub names: Names,
    pub size: SizeTable,
    #[serde(default)]
    pub habit: Habit,
    pub rosette: Option<Rosette>,
    #[serde(default)]
    pub spray: SprayHabit,
    pub leaf: Leaf,
    #[serde(default)]
    pub bark: Bark,
    pub flower: Option<Inflorescence>,
    pub fruit: Option<Inflorescence>,
    #[serde(default)]
    pub calendar: Calendar,
}

/// Each text is a list of names with commas between them.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Names {
    pub latin: String,
    #[serde(default)]
    pub kind: LifeForm,
    #[serde(default)]
    pub synonyms: String,
    #[serde(default)]
    pub common: CommonNames,
    /// Present in the one taxon that is drawn for the rest of its genus.
    pub genus: Option<CommonNames>,
    /// Other species of its genus that are nearest to this one.
    #[serde(default)]
    pub relatives: String,
    /// Plants of other genera with a like habit and calendar.
    #[serde(default)]
    pub stands_in_for: String,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub(crate) enum LifeForm {
    #[default]
    Tree,
    Conifer,
    Palm,
    Shrub,
    Herb,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct CommonNames {
    pub en: String,
    pub de: String,
    pub fr: String,
    pub es: String,
    pub it: String,
    pub nl: String,
}

/// The architecture of a crown. The attributes of `Crown` with the same names explain the fields.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Habit {
    #[serde(deserialize_with = "share")]
    pub base: f64,
    #[serde(deserialize_with = "share")]
    pub widest: f64,
    #[serde(deserialize_with = "factor")]
    pub roundness: f64,
    #[serde(deserialize_with = "share")]
    pub apical_control: f64,
    #[serde(deserialize_with = "angle")]
    pub limb_angle: f64,
    #[serde(deserialize_with = "angle")]
    pub branch_angle: f64,
    #[serde(deserialize_with = "signed")]
    pub tropism: f64,
    #[serde(deserialize_with = "share")]
    pub crookedness: f64,
    #[serde(deserialize_with = "share")]
    pub clumping: f64,
    #[serde(deserialize_with = "share")]
    pub layering: f64,
    #[serde(deserialize_with = "count")]
    pub whorl: f64,
    #[serde(deserialize_with = "count")]
    pub stems: f64,
    #[serde(deserialize_with = "share")]
    pub shedding: f64,
    #[serde(deserialize_with = "share")]
    pub flare: f64,
    #[serde(deserialize_with = "pitch")]
    pub spray_pitch: f64,
    #[serde(deserialize_with = "share")]
    pub spray_hold: f64,
}

impl Default for Habit {
    fn default() -> Self {
        Habit {
            base: 0.18,
            widest: 0.35,
            roundness: 2.0,
            apical_control: 0.45,
            limb_angle: 55.0,
            branch_angle: 45.0,
            tropism: 0.3,
            crookedness: 0.35,
            clumping: 0.7,
            layering: 0.3,
            whorl: 0.0,
            stems: 1.0,
            shedding: 0.7,
            flare: 0.35,
            spray_pitch: 10.0,
            spray_hold: 0.4,
        }
    }
}

/// The leaves of a palm, a fern or a tuft, which all spring from one point.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Rosette {
    #[serde(deserialize_with = "count")]
    pub leaves: f64,
    /// The pitch of the outermost leaves. The innermost stand nearly upright.
    #[serde(deserialize_with = "pitch")]
    pub lowest: f64,
    /// The radius of the patch from which the leaves spring.
    #[serde(default, deserialize_with = "organ")]
    pub radius: f64,
    /// How many dead leaves hang below the living ones.
    #[serde(default, deserialize_with = "count")]
    pub skirt: f64,
    /// How many stalks bear its flowers and fruit.
    #[serde(default, deserialize_with = "count")]
    pub stalks: f64,
    #[serde(default, deserialize_with = "organ")]
    pub stalk_length: f64,
}

/// The architecture of a spray: a small branch with its twigs and leaves.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SprayHabit {
    /// A factor on the usual length for a crown's size.
    #[serde(deserialize_with = "factor")]
    pub size: f64,
    /// Its leaf area over the square of its length.
    #[serde(deserialize_with = "factor")]
    pub density: f64,
    /// Its width over its length.
    #[serde(deserialize_with = "factor")]
    pub width: f64,
    #[serde(deserialize_with = "share")]
    pub flatness: f64,
    /// How far it bends down over its length.
    #[serde(deserialize_with = "pitch")]
    pub droop: f64,
    /// The length of the leafy end of a twig.
    #[serde(deserialize_with = "leaf_size")]
    pub shoot: f64,
    /// The distance from one leaf to the next.
    #[serde(deserialize_with = "share")]
    pub internode: f64,
    #[serde(deserialize_with = "leaf_size")]
    pub twig_radius: f64,
    pub arrangement: Phyllotaxis,
    /// The angle between a leaf and its twig.
    #[serde(deserialize_with = "angle")]
    pub leaf_angle: f64,
    /// The mean angle of the leaves from the horizontal.
    #[serde(deserialize_with = "angle")]
    pub inclination: f64,
}

impl Default for SprayHabit {
    fn default() -> Self {
        SprayHabit {
            size: 1.0,
            density: 0.28,
            width: 0.75,
            flatness: 0.45,
            droop: 10.0,
            shoot: 0.15,
            internode: 0.022,
            twig_radius: 0.0013,
            arrangement: Phyllotaxis::Spiral,
            leaf_angle: 55.0,
            inclination: 38.0,
        }
    }
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Phyllotaxis {
    Spiral,
    /// One at a time, left and right.
    Alternate,
    Opposite,
    /// Needles all round the twig.
    Brush,
    /// Needles in two rows.
    Comb,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Leaf {
    /// Of a simple leaf, or of a leaflet.
    pub outline: LeafOutline,
    /// Without the stalk.
    #[serde(deserialize_with = "leaf_size")]
    pub length: f64,
    /// Of a simple leaf, or of a leaflet.
    #[serde(deserialize_with = "leaf_size")]
    pub width: f64,
    #[serde(default, deserialize_with = "organ")]
    pub stalk: f64,
    #[serde(default, deserialize_with = "count")]
    pub lobes: f64,
    #[serde(default, deserialize_with = "share")]
    pub depth: f64,
    #[serde(default, deserialize_with = "pitch")]
    pub bend: f64,
    #[serde(default, deserialize_with = "pitch")]
    pub fold: f64,
    pub compound: Option<Compound>,
    #[serde(default)]
    pub veins: Veins,
    /// All the light that it scatters, on both sides together.
    pub color: Color,
    /// The share of that light, in red, green and blue, that leaves on the far side.
    #[serde(default = "usual_translucency")]
    pub translucency: [Share; 3],
    /// What its lower side reflects. By default that is a little paler than the upper side.
    pub underside: Option<Color>,
    #[serde(default = "usual_roughness", deserialize_with = "share")]
    pub roughness: f64,
    pub spring: Option<Color>,
    /// The first and the last colour that it turns.
    pub autumn: Option<[Color; 2]>,
}

fn usual_translucency() -> [Share; 3] {
    [0.6, 0.58, 0.12].map(Share)
}

fn usual_roughness() -> f64 {
    0.5
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub(crate) struct Share(#[serde(deserialize_with = "share")] pub f64);

#[derive(Clone, Debug, Deserialize)]
#[serde(
    untagged,
    expecting = "an outline's name, or the points of half a margin such as [[0.3, 0.2], [0.2, 0.7]]"
)]
pub(crate) enum LeafOutline {
    /// One of the outlines of `Blade`.
    Named(String),
    /// The right half of the margin from the stalk to the tip, as points across and along a leaf of
    /// length 1.
    Margin(Vec<[Coordinate; 2]>),
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub(crate) struct Coordinate(#[serde(deserialize_with = "signed")] pub f64);

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Veins {
    #[default]
    Pinnate,
    Palmate,
    Parallel,
    None,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Compound {
    pub form: CompoundForm,
    /// On the whole leaf, or on each pinna of a bipinnate one.
    #[serde(deserialize_with = "count")]
    pub leaflets: f64,
    #[serde(default, deserialize_with = "count")]
    pub pinnae: f64,
    /// Of the longest leaflet. Those of a palmate leaf are as long as the leaf.
    #[serde(default, deserialize_with = "organ")]
    pub length: f64,
    /// Between a leaflet and the rachis; for a palmate leaf, between its outermost leaflets.
    #[serde(deserialize_with = "angle")]
    pub angle: f64,
    /// How far each leaflet arches.
    #[serde(default, deserialize_with = "pitch")]
    pub bend: f64,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub(crate) enum CompoundForm {
    Pinnate,
    Bipinnate,
    Palmate,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Bark {
    pub twig: Color,
    pub young: BarkStage,
    pub old: BarkStage,
}

/// The bark of wood that has reached a radius.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct BarkStage {
    /// One of the `bark:` textures of `Material`, without that prefix.
    pub texture: String,
    pub color: Color,
    #[serde(deserialize_with = "leaf_size")]
    pub radius: f64,
}

impl Default for Bark {
    fn default() -> Self {
        let stage = |texture: &str, color, radius| BarkStage {
            texture: texture.into(),
            color: Color(color),
            radius,
        };
        Bark {
            twig: Color(0x54483a),
            young: stage("smooth", 0x686054, 0.02),
            old: stage("furrowed", 0x625a4c, 0.1),
        }
    }
}

/// Flowers or fruits, as they stand together at the end of a twig.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Inflorescence {
    pub form: InflorescenceForm,
    #[serde(deserialize_with = "count")]
    pub count: f64,
    /// The width of one flower or fruit.
    #[serde(deserialize_with = "leaf_size")]
    pub size: f64,
    /// One fruit's length over its width.
    #[serde(default = "one", deserialize_with = "factor")]
    pub stretch: f64,
    /// Of the whole.
    #[serde(deserialize_with = "organ")]
    pub length: f64,
    /// The whole's width over its length.
    #[serde(default = "one", deserialize_with = "factor")]
    pub width: f64,
    pub color: Color,
    /// The share of the twigs that bear one.
    #[serde(deserialize_with = "share")]
    pub share: f64,
    /// The first and the last day on which it shows.
    pub days: [Day; 2],
}

fn one() -> f64 {
    1.0
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub(crate) enum InflorescenceForm {
    /// Round the end of the twig.
    Cluster,
    /// A level plate.
    Umbel,
    /// An upright cone.
    Spike,
    /// A hanging cone.
    Raceme,
}

/// In sRGB, written "#rrggbb".
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(try_from = "String")]
pub(crate) struct Color(pub u32);

impl TryFrom<String> for Color {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Color, Self::Error> {
        let digits = text.strip_prefix('#').filter(|digits| digits.len() == 6);
        let color = digits.and_then(|digits| u32::from_str_radix(digits, 16).ok());
        color.map(Color).ok_or("write a colour as \"#rrggbb\"")
    }
}

/// Reads a column of the table of sizes.
pub(super) fn rising<'a, D: Deserializer<'a>>(input: D) -> Result<Vec<f64>, D::Error> {
    let column = Vec::<f64>::deserialize(input)?;
    let is_sound = column.len() >= 2
        && column.iter().all(|value| (1e-4..=1e4).contains(value))
        && column.is_sorted_by(|a, b| a < b);
    let message = "give at least two numbers from 0.0001 to 10000, each greater than the last";
    is_sound
        .then_some(column)
        .ok_or_else(|| D::Error::custom(message))
}
