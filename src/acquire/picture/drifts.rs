//! Where each of a vector of pixels falls between two samples, when both advance almost together.
//!
//! Places are in fixed point, with 32 bits of fraction. They are added in two halves of 16 bits,
//! since a vector then holds as many of them as it does samples.

pub const VECTOR_PX: usize = 32;

/// How far each pixel of a vector has drifted from the first.
pub struct Drifts {
    high: [u16; VECTOR_PX],
    low: [u16; VECTOR_PX],
}

impl Drifts {
    /// Not inlined, so that the compiler cannot join the halves again.
    #[inline(never)]
    pub fn new(per_px: i64) -> Self {
        let drift = |px: usize| (px as u32).wrapping_mul(per_px as u32);
        Self {
            high: std::array::from_fn(|px| (drift(px) >> 16) as u16),
            low: std::array::from_fn(|px| drift(px) as u16),
        }
    }

    /// The upper half of a pixel's fraction, in a vector that starts at `first`.
    #[inline(always)]
    pub fn fraction(&self, first: i64, px: usize) -> u16 {
        let carry = u16::from(self.low[px] > !(first as u16));
        ((first >> 16) as u16)
            .wrapping_add(self.high[px])
            .wrapping_add(carry)
    }

    /// Whether a pixel is one sample further on than the one that has drifted to `least`.
    ///
    /// The vector's whole drift must be under one sample, by more than the fraction's lower half.
    #[inline(always)]
    pub fn has_slipped(&self, first: i64, least: i64, px: usize) -> bool {
        self.fraction(first, px) < (least >> 16) as u16
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_halves_give_what_whole_places_do() {
        let mut rng = fastrand::Rng::with_seed(3);
        for _ in 0..2000 {
            let first = rng.i64(-1 << 40..1 << 40);
            let per_px = rng.i64(-1 << 27..=1 << 27) >> rng.u32(..28);
            let least = first.min(first + (VECTOR_PX as i64 - 1) * per_px);
            let drifts = Drifts::new(per_px);
            for px in 0..VECTOR_PX {
                let place = first + px as i64 * per_px;
                assert_eq!(drifts.fraction(first, px), (place >> 16) as u16);
                assert_eq!(
                    drifts.has_slipped(first, least, px),
                    place >> 32 > least >> 32
                );
            }
        }
    }
}
