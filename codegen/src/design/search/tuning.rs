//! Chooses the filter on the linearised loop: the best estimates that leave good margins.

use std::sync::{Arc, OnceLock};

use nalgebra::DMatrix;
use sga_model::{Integrator, Model, Trial};

use crate::controller::law::OperatingPoint;
use crate::controller::regulator::{
    Linearisation, Noise, Settings, excitation_floors, steady_filter,
};
use crate::refusal::Refusal;
use crate::solve::linear::{Margins, Resolution, Response};
use crate::verify::check::uncertain_corners;

/// The disk margin that is aimed at, which is 41 degrees or a factor of 2.2, or else this share of what the
/// law has with exact states.
const GOOD_DISK: f64 = 0.75;
const RECOVERED: f64 = 0.9;
/// A margin that is short by a hundredth is worth so many hundredths more cost from the estimates' errors.
const MARGIN_PRICE: f64 = 8.0;
/// The filter's errors should decay at no less than this share of the law's slowest rate, at this price.
const SLOWEST: f64 = 0.25;
const SLOWNESS_PRICE: f64 = 1.0;
/// The jitter that starts to count as a fault: a share of the region, and of an input's room.
const STATE_JITTER: f64 = 0.2;
const INPUT_JITTER: f64 = 0.1;
/// A gain serves at other parameters if its errors cost at most this many times the best one's, and it
/// keeps this share of that one's margin.
const TOLERATED_COST: f64 = 1.5;
const TOLERATED_MARGIN: f64 = 0.85;
/// Values of the live parameters at which the loop is linearised, besides the defaults.
const POINTS: usize = 7;

/// The loop at some values of the live parameters, the defaults first.
pub struct Loops<'a> {
    pub model: &'a Model,
    pub points: Vec<Linearisation<'a>>,
    /// For each, the plants at corners of the uncertain parameters' ranges.
    others: Vec<Vec<Linearisation<'a>>>,
    tuned: OnceLock<Noise>,
}

fn linearised<'a>(model: &'a Model, params: &[f64]) -> Result<Linearisation<'a>, Refusal> {
    let point = OperatingPoint::new(model, params)?;
    Ok(Linearisation::new(model, &point, &point.lqr.gain))
}

/// The defaults, and then corners of the live ranges.
pub fn live_samples(model: &Model) -> Vec<Vec<f64>> {
    let mut samples = vec![model.defaults()];
    for params in model.without_retuning().param_samples().into_iter().rev() {
        if samples.len() <= POINTS && !samples.contains(&params) {
            samples.push(params);
        }
    }
    samples
}

impl<'a> Loops<'a> {
    /// The model must have ticks.
    pub fn new(model: &'a Model) -> Result<Self, Refusal> {
        let each = |all: &[Vec<f64>]| {
            all.iter()
                .map(|params| linearised(model, params))
                .collect::<Result<Vec<_>, _>>()
        };
        let samples = live_samples(model);
        let corners = |(at, params): (usize, &Vec<f64>)| {
            each(&uncertain_corners(
                model,
                params,
                if at == 0 { 16 } else { 4 },
            ))
        };
        Ok(Self {
            model,
            tuned: OnceLock::new(),
            points: each(&samples)?,
            others: samples
                .iter()
                .enumerate()
                .map(corners)
                .collect::<Result<_, _>>()?,
        })
    }

    pub fn operating_points(&self) -> Vec<&OperatingPoint> {
        self.points
            .iter()
            .map(|own| Arc::as_ref(&own.point))
            .collect()
    }

    /// The slowest time constant anywhere, in ticks.
    pub fn ticks_per_decay(&self) -> f64 {
        let rates = self.points.iter().map(|own| own.point.lqr.rates.slowest);
        1.0 / (rates.fold(f64::INFINITY, f64::min) * self.model.timing.period().unwrap_or(1.0))
    }

    pub fn integrator(&self) -> Integrator {
        let (model, points) = (self.model, self.operating_points());
        let under_lqr = |nth: usize, deviation: &[f64]| {
            let (point, mut deviation) = (points[nth % points.len()], deviation.to_vec());
            deviation.resize(model.states.len(), 0.0);
            Trial {
                state: model.own(&point.absolute(&deviation)).to_vec(),
                inputs: point.linear_inputs(model, &deviation),
                params: &point.params,
            }
        };
        Integrator::choose(&model.sensed(), &under_lqr)
    }

    /// At one point, with the least margins of its plants.
    fn response(
        &self,
        at: usize,
        kalman: Option<&DMatrix<f64>>,
        resolution: Resolution,
    ) -> Response {
        let (own, model) = (&self.points[at], self.model);
        let slowest = own.point.lqr.rates.slowest;
        let of_plant = |truth: &Linearisation| {
            let sampled = own.sampled_loop(kalman, truth);
            let mut response = sampled.response(slowest, resolution);
            if !sampled.is_stable(slowest) {
                response.margins = Margins::NONE;
            }
            response
        };
        let mut response = of_plant(own);
        let others = self.others[at].iter().map(|truth| of_plant(truth).margins);
        response.margins = others.fold(response.margins, Margins::least);
        let sizes = model
            .own(&model.options.region)
            .iter()
            .chain(std::iter::repeat(&1.0));
        for (at, (jitter, size)) in response.jitter.iter_mut().zip(sizes).enumerate() {
            // A state that is left free wanders without bound.
            let is_free = at < model.own_states && model.is_free(at);
            *jitter *= f64::from(kalman.is_some() && !is_free) * size;
        }
        response
    }

    fn kalman_gain(&self, at: usize, settings: &Settings) -> Option<DMatrix<f64>> {
        let own = &self.points[at];
        self.model.options.noise.as_ref()?;
        Some(match &settings.steady {
            Some(filter) => own.scaled_gain(&filter.gain(self.model, &own.point.params)),
            None => own.kalman_gain(&Noise::of(self.model, settings)),
        })
    }

    /// The least margins anywhere with the jitter at the defaults, and the most jitter anywhere. Without
    /// settings the states are exact.
    pub fn responses(&self, settings: Option<&Settings>) -> (Response, Vec<f64>) {
        let each = |&at: &usize| {
            let gain = settings.and_then(|own| self.kalman_gain(at, own));
            self.response(at, gain.as_ref(), Resolution::Fine)
        };
        let mut all = crate::parallel::map(&Vec::from_iter(0..self.points.len()), each);
        let margins = all
            .iter()
            .map(|own| own.margins)
            .fold(Margins::ANY, Margins::least);
        let most = |at: usize| all.iter().map(|own| own.jitter[at]).fold(0.0, f64::max);
        let most = (0..all[0].jitter.len()).map(most).collect();
        (
            Response {
                margins,
                ..all.swap_remove(0)
            },
            most,
        )
    }

    /// What a gain's errors cost under the default noise, at one point.
    fn error_cost(&self, at: usize, gain: &DMatrix<f64>, noise: &Noise) -> f64 {
        let estimation = self.points[at].estimation(noise);
        self.points[at].excess_cost(&estimation.corrected(&estimation.under(gain), gain))
    }

    /// The logarithms of how many times too small each margin is, and of how many times too large each jitter.
    fn shortfall(&self, response: &Response, disk: f64) -> f64 {
        let (model, Response { margins, jitter }) = (self.model, response);
        let mut ratios = vec![disk / margins.disk];
        ratios.extend(
            model
                .options
                .phase_margin
                .map(|wanted| (1.03 * wanted / margins.phase).powi(4)),
        );
        ratios.extend(
            model
                .options
                .gain_margin
                .map(|wanted| (1.03 * wanted / margins.factor()).powi(4)),
        );
        for axis in (0..model.own_states).filter(|&axis| !model.is_free(axis)) {
            ratios.push(jitter[axis] / (STATE_JITTER * model.options.region[axis]));
            ratios.extend(
                model
                    .options
                    .tolerance
                    .as_ref()
                    .map(|own| (3.3 * jitter[axis] / own[axis]).powi(4)),
            );
        }
        for (input, trim) in self.points[0].point.trim.iter().enumerate() {
            let (low, high) = model.input_limits(input);
            let room = (high - trim)
                .min(trim - low)
                .max(0.25 * (high - low).min(f64::MAX));
            ratios.push(jitter[model.own_states + input] / (INPUT_JITTER * room));
        }
        ratios
            .into_iter()
            .map(|ratio| libm::log(ratio.clamp(1.0, 1e3)))
            .sum()
    }

    /// The default noise with the best factors on its three parts, by a grid and then a compass search.
    fn tuned_noise(&self) -> &Noise {
        self.tuned.get_or_init(|| self.tune())
    }

    fn tune(&self) -> Noise {
        let (model, nominal) = (self.model, &self.points[0]);
        let usual = Noise::new(model, &nominal.point);
        if model.options.process_noise.is_some() {
            return usual;
        }
        let disk = GOOD_DISK.min(RECOVERED * self.exact_disk());
        let noise = |powers: [i32; 3]| usual.scaled(model, powers.map(|power| 2.0_f64.powi(power)));
        let estimation = nominal.estimation(&usual);
        let is_revealed = estimation.steady().1;
        let slowness = |gain: &DMatrix<f64>| match is_revealed {
            true => libm::log(
                (SLOWEST / (estimation.decay(gain) * self.ticks_per_decay()))
                    .abs()
                    .clamp(1.0, 1e3),
            ),
            false => 0.0,
        };
        let judged = |&powers: &[i32; 3]| {
            let gain = nominal.kalman_gain(&noise(powers));
            let shortfall = self
                .shortfall(&self.response(0, Some(&gain), Resolution::Coarse), disk)
                + SLOWNESS_PRICE * slowness(&gain) / MARGIN_PRICE;
            let merit =
                libm::log(self.error_cost(0, &gain, &usual) + 1e-300) + MARGIN_PRICE * shortfall;
            (
                if merit.is_nan() { f64::MAX } else { merit },
                shortfall,
                powers,
            )
        };
        let mut best = judged(&[0; 3]);
        let improve = |best: (f64, f64, [i32; 3]), mut trials: Vec<[i32; 3]>| {
            trials.retain(|own| own.iter().all(|power| power.abs() <= 9));
            trials.retain(|own| own[1] == 0 || !model.estimated().is_empty());
            let all = crate::parallel::map(&trials, judged).into_iter();
            all.fold(
                best,
                |best, own| if own.0 < best.0 - 0.01 { own } else { best },
            )
        };
        if best.1 > 0.0 {
            let grid = [-3, 0, 3].map(|states| {
                [-2, 0].map(|params| [-3, 0, 3, 6].map(|inputs| [states, params, inputs]))
            });
            best = improve(best, grid.as_flattened().as_flattened().to_vec());
            for step in [2, 2, 2, 1, 1, 1] {
                let moved = |axis: usize, by: i32| {
                    std::array::from_fn(|own| best.2[own] + by * i32::from(own == axis))
                };
                best = improve(
                    best,
                    (0..3)
                        .flat_map(|axis| [moved(axis, step), moved(axis, -step)])
                        .collect(),
                );
            }
        }
        noise(best.2)
    }

    /// The disk margin with exact states.
    fn exact_disk(&self) -> f64 {
        let exact = self.model.with_exact_states();
        let own = Linearisation::new(
            &exact,
            &self.points[0].point,
            &self.points[0].point.lqr.gain,
        );
        let slowest = own.point.lqr.rates.slowest;
        own.sampled_loop(None, &own)
            .response(slowest, Resolution::Coarse)
            .margins
            .disk
    }

    /// A steady gain, scheduled on the live parameters if need be. `None` if neither serves, or if there is no filter.
    pub fn steady(&self, integrator: Integrator) -> Option<Settings> {
        let (model, nominal) = (self.model, &self.points[0]);
        model.options.noise.as_ref()?;
        let usual = Noise::new(model, &nominal.point);
        if !self
            .points
            .iter()
            .all(|own| own.estimation(&usual).steady().1)
        {
            return None;
        }
        let noise = self.tuned_noise();
        let with_schedule = |ends: &[(usize, [Linearisation; 2])]| {
            let settings = Settings {
                input_noise: noise.inputs.clone(),
                steady: Some(steady_filter(model, nominal, noise, ends)?),
                ..Settings::new(integrator, noise.process.clone())
            };
            let serves = |at: usize| {
                let gains = [
                    self.kalman_gain(at, &settings),
                    Some(self.points[at].kalman_gain(noise)),
                ];
                let [own, best] = gains.map(|gain| {
                    let cost = gain
                        .as_ref()
                        .map_or(0.0, |gain| self.error_cost(at, gain, noise));
                    (
                        cost,
                        self.response(at, gain.as_ref(), Resolution::Coarse)
                            .margins
                            .disk,
                    )
                });
                own.0.abs() <= TOLERATED_COST * best.0 && own.1 >= TOLERATED_MARGIN * best.1
            };
            (1..self.points.len()).all(serves).then_some(settings)
        };
        with_schedule(&[]).or_else(|| with_schedule(&self.ends()?))
    }

    /// Each live parameter, with the loop at two other values of it.
    fn ends(&self) -> Option<Vec<(usize, [Linearisation<'a>; 2])>> {
        let live = self.model.params.iter().enumerate();
        let live = live.filter(|(_, param)| param.is_live() && param.range.0 < param.range.1);
        let ends = live.map(|(at, param)| {
            let ((low, high), middle) = (param.range, 0.5 * (param.range.0 + param.range.1));
            let [a, b] = [low, high].map(|end| {
                let mut params = self.model.defaults();
                params[at] = if (end - param.default).abs() < 0.1 * (high - low) {
                    middle
                } else {
                    end
                };
                linearised(self.model, &params).ok()
            });
            Some((at, [a?, b?]))
        });
        ends.collect()
    }

    /// The extended filter, or none if the states are exact. Unless the noise is given, its parts
    /// are the tuned ones times `factors`.
    pub fn extended(&self, integrator: Integrator, factors: [f64; 3]) -> Settings {
        let (model, nominal) = (self.model, &self.points[0]);
        if model.options.noise.is_none() {
            return Settings::new(integrator, Vec::new());
        }
        let noise = match model.options.process_noise {
            Some(_) => self.tuned_noise().clone(),
            None => self.tuned_noise().scaled(model, factors),
        };
        let mut jitter = self
            .response(0, Some(&nominal.kalman_gain(&noise)), Resolution::Coarse)
            .jitter;
        for (jitter, error) in jitter.iter_mut().zip(nominal.noise_in_estimates(&noise)) {
            *jitter += error;
        }
        Settings {
            excitation_floors: excitation_floors(model, &nominal.point, &jitter),
            input_noise: noise.inputs,
            ..Settings::new(integrator, noise.process)
        }
    }

    /// The lightest filter that serves the linearised loop.
    pub fn lightest(&self, integrator: Integrator) -> Settings {
        self.steady(integrator)
            .unwrap_or_else(|| self.extended(integrator, [1.0; 3]))
    }
}
