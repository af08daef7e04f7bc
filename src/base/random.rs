//! Keyed random numbers (SplitMix64). A value depends only on the seed and on a path of child
//! indices, never on the order of evaluation.

/// A splittable random key: one node in a tree of streams. Equal keys give equal numbers, on any
/// machine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Key(pub u64);

/// 2^64 over the golden ratio: SplitMix64's increment (Steele, Lea and Flood 2014).
const GOLDEN_GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

impl Key {
    /// Derives the key of child number `index`.
    #[inline]
    pub fn child(self, index: u64) -> Key {
        Key(mix(
            mix(self.0 ^ GOLDEN_GAMMA).wrapping_add(index.wrapping_mul(GOLDEN_GAMMA))
        ))
    }

    /// The first number of this key's stream, uniform in [0, 1).
    #[inline]
    pub fn unit(self) -> f64 {
        self.stream().unit()
    }

    #[inline]
    pub fn stream(self) -> Stream {
        Stream(self.0)
    }
}

/// The SplitMix64 sequence of one key.
#[derive(Clone, Debug)]
pub(crate) struct Stream(u64);

impl Stream {
    #[inline]
    pub fn next_u64(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GOLDEN_GAMMA);
        mix(self.0)
    }

    /// Uniform in [0, 1).
    #[inline]
    pub fn unit(&mut self) -> f64 {
        (self.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Uniform between two values.
    #[inline]
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.unit()
    }

    /// A uniform integer in `0..count`.
    #[inline]
    pub fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.next_u64()) * count as u128) >> 64) as usize
    }

    /// A standard normal variate, by the Box-Muller transform (1958).
    pub fn normal(&mut self) -> f64 {
        let radius = (-2.0 * (1.0 - self.unit()).ln()).sqrt();
        radius * (std::f64::consts::TAU * self.unit()).cos()
    }
}

/// SplitMix64's output function: a bijective hash of 64 bits.
#[inline]
fn mix(mut bits: u64) -> u64 {
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}
