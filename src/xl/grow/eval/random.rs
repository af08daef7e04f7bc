//! The linear congruential generator that Java specifies for `java.util.Random`. Seeded models
//! depend on its exact sequence.

const MULTIPLIER: u64 = 0x5_deec_e66d;
const INCREMENT: u64 = 11;
const MASK: u64 = (1 << 48) - 1;

#[derive(Clone, Debug)]
pub(crate) struct JavaRandom {
    pub state: u64,
    /// The polar method generates normal variates in pairs. This is the unused one.
    pub spare_gaussian: Option<f64>,
}

impl JavaRandom {
    pub fn new(seed: i64) -> Self {
        JavaRandom {
            state: (seed as u64 ^ MULTIPLIER) & MASK,
            spare_gaussian: None,
        }
    }

    /// The next `count` random bits. `count` is at most 32.
    #[inline]
    pub fn next_bits(&mut self, count: u32) -> i32 {
        self.state = self.state.wrapping_mul(MULTIPLIER).wrapping_add(INCREMENT) & MASK;
        (self.state >> (48 - count)) as i32
    }

    #[inline]
    pub fn next_float(&mut self) -> f32 {
        self.next_bits(24) as f32 / (1 << 24) as f32
    }

    #[inline]
    pub fn next_double(&mut self) -> f64 {
        let high = i64::from(self.next_bits(26)) << 27;
        (high + i64::from(self.next_bits(27))) as f64 / (1_u64 << 53) as f64
    }

    /// A uniform integer in `0..bound`. `bound` must be positive.
    pub fn next_int_below(&mut self, bound: i32) -> i32 {
        if bound.count_ones() == 1 {
            return ((i64::from(bound) * i64::from(self.next_bits(31))) >> 31) as i32;
        }
        loop {
            let bits = self.next_bits(31);
            let value = bits % bound;
            // Reject the last, incomplete run of `bound` numbers, which would cause modulo bias.
            if (bits - value).checked_add(bound - 1).is_some() {
                return value;
            }
        }
    }

    /// A standard normal variate, by Marsaglia's polar method.
    pub fn next_gaussian(&mut self) -> f64 {
        if let Some(spare) = self.spare_gaussian.take() {
            return spare;
        }
        loop {
            let (x, y) = (
                2.0 * self.next_double() - 1.0,
                2.0 * self.next_double() - 1.0,
            );
            let square = x * x + y * y;
            if square < 1.0 && square > 0.0 {
                let factor = (-2.0 * square.ln() / square).sqrt();
                self.spare_gaussian = Some(y * factor);
                return x * factor;
            }
        }
    }
}
