//! What a picture is to be like.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use crate::base::error::{Error, Result};
use crate::base::job::Job;
use crate::base::limits::Limit;
use crate::trace::Backend;

/// The most samples of a pixel: up to here, an `f32` sum stays accurate.
pub(crate) const MOST_SAMPLES: u32 = 1 << 20;
const DEFAULT_SAMPLES: u32 = 24;
/// The longest side that a JPEG can have.
const LONGEST_SIDE: u32 = 65_535;

/// How to [`render`](super::render) a scene.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RenderSettings {
    /// In pixels.
    pub width: u32,
    /// In pixels.
    pub height: u32,
    /// Paths for each pixel. Without a number there are 24, or as many as `time` allows.
    pub samples: Option<u32>,
    /// How long to trace paths for.
    pub time: Option<Duration>,
    /// How often light may scatter before the surface that is seen; 0 is direct light alone.
    pub bounces: u32,
    /// The name of one of the scene's cameras, if not its first.
    pub camera: Option<String>,
    /// Whether to filter the noise out.
    pub denoise: bool,
    /// Whether to leave the sky and the neutral floor out, and give the picture an alpha channel.
    pub transparent: bool,
    /// How bright a PNG or JPEG is.
    pub exposure: Exposure,
    /// What finds the rays' hits.
    pub backend: Backend,
    /// The share of the picture to render, for [`merge`](super::merge) to join with the others.
    pub shard: Option<Shard>,
    /// Chooses the noise.
    pub seed: u64,
}

/// How radiance becomes brightness.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Exposure {
    /// The radiance of a well-exposed white surface. Without one, the picture is metered.
    pub white: Option<f32>,
    /// Each stop doubles the brightness.
    pub stops: f32,
}

/// One of several equal shares of a picture, written `I/N`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    index: u32,
    count: u32,
}

impl Default for RenderSettings {
    fn default() -> Self {
        RenderSettings {
            width: 1280,
            height: 720,
            samples: None,
            time: None,
            bounces: 8,
            camera: None,
            denoise: true,
            transparent: false,
            exposure: Exposure::default(),
            backend: Backend::default(),
            shard: None,
            seed: 0,
        }
    }
}

impl RenderSettings {
    pub(crate) fn aspect(&self) -> f64 {
        f64::from(self.width) / f64::from(self.height)
    }

    /// The samples after which to stop, if time does not run out first.
    pub(crate) fn sample_goal(&self) -> u32 {
        match (self.samples, self.time) {
            (Some(samples), _) => samples.clamp(1, MOST_SAMPLES),
            (None, Some(_)) => MOST_SAMPLES,
            (None, None) => DEFAULT_SAMPLES,
        }
    }
}

pub(crate) fn check_size(width: u32, height: u32, job: &Job) -> Result<()> {
    job.limits
        .check(Limit::Pixels, u64::from(width) * u64::from(height))?;
    if width.min(height) == 0 || width.max(height) > LONGEST_SIDE {
        return Err(
            Error::new(format!("a picture cannot be {width}x{height} pixels"))
                .hint(format!("each side must be from 1 to {LONGEST_SIDE}")),
        );
    }
    Ok(())
}

impl Shard {
    pub(super) const WHOLE: Shard = Shard { index: 1, count: 1 };

    /// Share number `index` of `count`, counted from 1; `None` if there is no such share.
    pub fn new(index: u32, count: u32) -> Option<Shard> {
        (1..=count)
            .contains(&index)
            .then_some(Shard { index, count })
    }

    pub(super) fn index(self) -> u32 {
        self.index
    }

    pub(super) fn count(self) -> u32 {
        self.count
    }

    /// Which of the picture's tiles is this shard's tile number `own`. They are dealt out in turn,
    /// so that each shard gets its share of sky and of forest.
    pub(super) fn tile(self, own: usize) -> usize {
        own * self.count as usize + self.index as usize - 1
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Shard, Self::Err> {
        let parse = || {
            let (index, count) = text.split_once('/')?;
            Shard::new(index.parse().ok()?, count.parse().ok()?)
        };
        parse().ok_or_else(|| Error::new("write I/N with I from 1 to N, such as 3/8"))
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}
