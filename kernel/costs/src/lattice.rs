//! The values that a sum of gains can take. If all gains are multiples of a *grain*, a better mapping is a
//! whole grain better, and a bound can be rounded down.

/// Gains are recognised as fractions with this denominator: decimals, thirds, sevenths and so on.
const PARTS: f64 = 7_207_200_000.0;
/// Rounding leaves this share of a grain for the errors of floats.
const MARGIN: f64 = 1e-5;

/// In parts. It is 0 while all gains are, and 1 if they have no grain.
#[derive(Clone, Copy, Default)]
pub struct Grain(u64);

impl Grain {
    pub const NONE: Self = Self(1);

    /// The grain of these gains too. `noise` is how far one may be from its true value.
    pub fn with(mut self, gains: &[f64], noise: f64) -> Self {
        let mut last = 0.0;
        for &gain in gains {
            if gain == last {
                continue;
            }
            last = gain;
            let parts = gain.abs() * PARTS;
            let mut whole = (parts + 0.5) as u64;
            if self.0 == 1 || parts > 1e15 || (parts - whole as f64).abs() > noise * PARTS {
                return Self::NONE;
            }
            while whole != 0 {
                (self.0, whole) = (whole, self.0 % whole);
            }
        }
        self
    }

    /// The highest value up to `value` that is some grains from `base`.
    pub fn floor(self, base: f64, value: f64, noise: f64) -> f64 {
        let grain = self.0 as f64 / PARTS;
        if self.0 <= 1 || grain * MARGIN < noise {
            return value;
        }
        base + ((value - base) / grain + MARGIN).floor() * grain
    }

    /// The lowest such value above `value`, or `value` itself if there is no grain.
    pub fn above(self, base: f64, value: f64, noise: f64) -> f64 {
        let grain = self.0 as f64 / PARTS;
        if self.0 <= 1 || grain * MARGIN < noise { value } else { self.floor(base, value, noise) + grain }
    }

    /// The lowest such value from `value` on.
    pub fn ceil(self, base: f64, value: f64, noise: f64) -> f64 {
        -self.floor(-base, -value, noise)
    }
}
