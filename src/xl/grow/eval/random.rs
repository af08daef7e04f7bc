//! The generator that the Java platform specifies for `java.util.Random`, which seeded models
//! depend on.

const MULTIPLIER: u64 = 0x5_deec_e66d;
const INCREMENT: u64 = 11;
const MASK: u64 = (1 << 48) - 1;

#[derive(Clone, Debug)]
pub(crate) struct JavaRandom {
    pub state: u64,
    /// The polar method makes normal numbers in pairs.
    pub spare_gaussian: Option<f64>,
}

impl JavaRandom {
    pub fn new(seed: i64) -> Self {
        JavaRandom {
            state: (seed as u64 ^ MULTIPLIER) & MASK,
            spare_gaussian: None,
        }
    }

    /// The next `count` bits, up to 32.
    #[inline]
    pub fn bits(&mut self, count: u32) -> i32 {
        self.state = self.state.wrapping_mul(MULTIPLIER).wrapping_add(INCREMENT) & MASK;
        (self.state >> (48 - count)) as i32
    }

    #[inline]
    pub fn float(&mut self) -> f32 {
        self.bits(24) as f32 / (1 << 24) as f32
    }

    #[inline]
    pub fn double(&mut self) -> f64 {
        let high = i64::from(self.bits(26)) << 27;
        (high + i64::from(self.bits(27))) as f64 / (1_u64 << 53) as f64
    }

    /// A whole number below `bound`, which is positive.
    pub fn below(&mut self, bound: i32) -> i32 {
        if bound.count_ones() == 1 {
            return ((i64::from(bound) * i64::from(self.bits(31))) >> 31) as i32;
        }
        loop {
            let bits = self.bits(31);
            let value = bits % bound;
            // The last, incomplete run of `bound` numbers would favour the small ones.
            if (bits - value).checked_add(bound - 1).is_some() {
                return value;
            }
        }
    }

    /// Normal with mean 0 and deviation 1, by Marsaglia's polar method.
    pub fn gaussian(&mut self) -> f64 {
        if let Some(spare) = self.spare_gaussian.take() {
            return spare;
        }
        loop {
            let (x, y) = (2.0 * self.double() - 1.0, 2.0 * self.double() - 1.0);
            let square = x * x + y * y;
            if square < 1.0 && square > 0.0 {
                let factor = (-2.0 * square.ln() / square).sqrt();
                self.spare_gaussian = Some(y * factor);
                return x * factor;
            }
        }
    }
}
