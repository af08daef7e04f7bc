//! Random numbers keyed by a seed and a place, so that they depend on no order of work.

/// A place in a tree of choices. Equal keys give equal numbers, on any machine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Key(pub u64);

/// 2^64 over the golden ratio: SplitMix64's increment (Steele, Lea and Flood 2014).
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

impl Key {
    /// The key of this place's child number `index`.
    #[inline]
    pub fn child(self, index: u64) -> Key {
        Key(mix(
            mix(self.0 ^ GOLDEN).wrapping_add(index.wrapping_mul(GOLDEN))
        ))
    }

    /// This place's own number, from 0 up to but not including 1.
    #[inline]
    pub fn unit(self) -> f64 {
        self.stream().unit()
    }

    #[inline]
    pub fn stream(self) -> Stream {
        Stream(self.0)
    }
}

/// The endless run of random numbers at one place.
#[derive(Clone, Debug)]
pub(crate) struct Stream(u64);

impl Stream {
    #[inline]
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GOLDEN);
        mix(self.0)
    }

    /// Uniform from 0 up to but not including 1.
    #[inline]
    pub fn unit(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Uniform between two values.
    #[inline]
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.unit()
    }

    /// Uniform among the whole numbers below `count`.
    #[inline]
    pub fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.bits()) * count as u128) >> 64) as usize
    }

    /// Normal with mean 0 and deviation 1, by Box and Muller's method.
    pub fn normal(&mut self) -> f64 {
        let radius = (-2.0 * (1.0 - self.unit()).ln()).sqrt();
        radius * (std::f64::consts::TAU * self.unit()).cos()
    }
}

#[inline]
fn mix(mut bits: u64) -> u64 {
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}
