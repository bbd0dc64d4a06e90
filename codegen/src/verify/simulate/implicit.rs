//! Hairer and Wanner's RODAS, a Rosenbrock pair of orders 4 and 3, for stiff loops.

use sga_ir::lanes::{factorise, lanes, solve};
use sga_ir::{LANES, Lanes};

use super::closed_loop::{Attempt, ClosedLoop, combine};

const GAMMA: f64 = 0.25;
/// Each stage's state is the start plus the first so many of these times the earlier increments.
const ARGUMENTS: [&[f64]; 6] = [
    &[1.544],
    &[0.946_678_528_081_582_6, 0.255_701_169_898_328_4],
    &[
        3.314_825_187_068_521,
        2.896_124_015_972_201,
        0.998_641_913_997_781_7,
    ],
    RESULT.split_at(4).0,
    RESULT.split_at(5).0,
    &RESULT,
];
const RESULT: [f64; 6] = [
    1.221_224_509_226_641,
    6.019_134_481_288_629,
    12.537_083_329_320_87,
    -0.687_886_036_105_895,
    1.0,
    1.0,
];
/// What the earlier increments add to each stage's right-hand side, over the step.
const COUPLINGS: [&[f64]; 6] = [
    &[],
    &[-5.6688],
    &[-2.430_093_356_833_875, -0.206_359_915_709_191_5],
    &[
        -0.107_352_905_815_137_5,
        -9.594_562_251_023_355,
        -20.470_286_148_096_16,
    ],
    &[
        7.496_443_313_967_647,
        -10.246_804_314_643_52,
        -33.999_903_528_199_05,
        11.708_908_932_061_6,
    ],
    &[
        8.083_246_795_921_522,
        -7.981_132_988_064_893,
        -31.521_594_328_743_71,
        16.319_305_431_231_36,
        -6.058_818_238_834_054,
    ],
];

pub struct Implicit {
    /// `I / (gamma h) - J`, and then its factors.
    matrix: Vec<Lanes>,
    /// Stage by stage.
    increments: Vec<Lanes>,
    pub attempt: Attempt,
}

impl Implicit {
    pub fn new(size: usize) -> Self {
        Self {
            matrix: vec![[0.0; LANES]; size * size],
            increments: vec![[0.0; LANES]; 6 * size],
            attempt: Attempt::new(size),
        }
    }

    #[inline(always)]
    pub fn attempt(
        &mut self,
        field: &mut ClosedLoop,
        state: &[Lanes],
        derivative: &[Lanes],
        h: &Lanes,
    ) {
        let (size, inverse) = (state.len(), lanes!(l => 1.0 / h[l]));
        self.differentiate(field, state, h);
        for axis in 0..size {
            let diagonal = &mut self.matrix[axis * size + axis];
            *diagonal = lanes!(l => diagonal[l] + inverse[l] / GAMMA);
        }
        factorise(&mut self.matrix, size);
        let attempt = &mut self.attempt;
        attempt.derivative.copy_from_slice(derivative);
        for stage in 0..6 {
            // The last increment is the difference between the two orders.
            let increment = &mut attempt.error;
            combine(
                increment,
                Some(&attempt.derivative),
                COUPLINGS[stage],
                &self.increments,
                &inverse,
            );
            solve(&self.matrix, increment);
            self.increments[stage * size..][..size].copy_from_slice(increment);
            combine(
                &mut attempt.state,
                Some(state),
                ARGUMENTS[stage],
                &self.increments,
                &[1.0; LANES],
            );
            field.rates(&attempt.state, &mut attempt.derivative);
        }
    }

    /// Writes `-J`, by differences. Nothing depends on the cost.
    #[inline(always)]
    fn differentiate(&mut self, field: &mut ClosedLoop, state: &[Lanes], h: &Lanes) {
        let (size, region) = (state.len(), field.region);
        let Attempt {
            state: moved,
            derivative: there,
            error: here,
            stiffness,
        } = &mut self.attempt;
        field.smooth_rates(state, here);
        moved.copy_from_slice(state);
        self.matrix.fill([0.0; LANES]);
        *stiffness = [0.0; LANES];
        for (column, width) in region.iter().enumerate() {
            let step = lanes!(l => 1e-7 * (state[column][l].abs() + 0.1 * width));
            moved[column] = lanes!(l => state[column][l] + step[l]);
            field.smooth_rates(moved, there);
            moved[column] = state[column];
            for row in 0..size {
                let entry = lanes!(l => (here[row][l] - there[row][l]) / step[l]);
                self.matrix[row * size + column] = entry;
                let ratio = region.get(row).map_or(0.0, |other| width / other);
                *stiffness = lanes!(l => stiffness[l] + (h[l] * ratio * entry[l]).abs());
            }
        }
    }
}
