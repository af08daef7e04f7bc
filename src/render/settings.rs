//! The settings of a render: size, samples, exposure and shard.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use crate::base::error::{Error, Result};
use crate::base::job::Job;
use crate::base::limits::Limit;
use crate::trace::Backend;

/// The maximum number of samples per pixel. Up to this, an `f32` sum stays accurate.
pub(crate) const MAX_SAMPLES: u32 = 1 << 20;
const DEFAULT_SAMPLES: u32 = 24;
/// The longest side that a JPEG can have.
const MAX_SIDE: u32 = 65_535;

/// How to [`render`](super::render) a scene.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RenderSettings {
    /// In pixels.
    pub width: u32,
    /// In pixels.
    pub height: u32,
    /// Samples per pixel. With `None` there are 24, or as many as `time` allows.
    pub samples: Option<u32>,
    /// How long to trace paths for.
    pub time: Option<Duration>,
    /// How many times light may bounce before it reaches the visible surface; 0 is direct light
    /// alone.
    pub bounces: u32,
    /// The name of one of the scene's cameras; `None` for its first.
    pub camera: Option<String>,
    /// Whether to filter the noise out.
    pub denoise: bool,
    /// Whether to leave the sky and the neutral floor out, and give the picture an alpha channel.
    pub transparent: bool,
    /// How bright a PNG or JPEG is.
    pub exposure: Exposure,
    /// The ray-tracing back end.
    pub backend: Backend,
    /// The shard of the picture to render, for [`merge`](super::merge()) to join with the others.
    pub shard: Option<Shard>,
    /// Seeds the sampler, and so the pattern of the noise.
    pub seed: u64,
}

/// How radiance becomes brightness.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Exposure {
    /// The radiance of a well-exposed white surface. With `None`, exposure is automatic.
    pub white: Option<f32>,
    /// Each stop doubles the brightness.
    pub stops: f32,
}

/// One of several equal portions of a picture, written `I/N`.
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

    /// The samples per pixel after which to stop, if time does not run out first.
    pub(crate) fn sample_goal(&self) -> u32 {
        match (self.samples, self.time) {
            (Some(samples), _) => samples.clamp(1, MAX_SAMPLES),
            (None, Some(_)) => MAX_SAMPLES,
            (None, None) => DEFAULT_SAMPLES,
        }
    }
}

/// Fails if a picture of this size exceeds the limit on pixels, or has a side out of range.
pub(crate) fn check_size(width: u32, height: u32, job: &Job) -> Result<()> {
    job.limits
        .check(Limit::Pixels, u64::from(width) * u64::from(height))?;
    if width.min(height) == 0 || width.max(height) > MAX_SIDE {
        return Err(
            Error::new(format!("a picture cannot be {width}x{height} pixels"))
                .hint(format!("each side must be from 1 to {MAX_SIDE}")),
        );
    }
    Ok(())
}

impl Shard {
    pub(super) const WHOLE: Shard = Shard { index: 1, count: 1 };

    /// Shard number `index` of `count`, counted from 1; `None` if there is no such shard.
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

    /// The index in the whole picture of this shard's tile number `local_tile`. Tiles are assigned
    /// round-robin, so that each shard gets a similar mix of sky and forest.
    pub(super) fn tile(self, local_tile: usize) -> usize {
        local_tile * self.count as usize + self.index as usize - 1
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
