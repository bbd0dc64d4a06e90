//! The Galerkin equations at one choice of widths, and their solution by the runtime's SGA.

use std::sync::Arc;

use sga_integrals::schedule::Family;
use sga_model::{Kind, Model};
use sga_runtime::support::galerkin::{Galerkin, Numbers, View};
use sga_runtime::support::retune::monomial_coefficient;
use sga_runtime::support::sga::{Settings, Sga, Storage};
use sga_runtime::{Error, Progress};

use super::space::Space;
use super::tables::Tables;
use crate::solve::linear::Lqr;

/// A value function as a polynomial in the states, each divided by the region's half-width.
#[derive(Clone, Debug)]
pub struct Polynomial {
    pub space: Arc<Space>,
    pub monomials: Vec<f64>,
}

impl Polynomial {
    /// LQR's value function in continuous time.
    pub fn quadratic(model: &Model, lqr: &Lqr, space: Arc<Space>) -> Self {
        let (region, mut monomials) = (&model.options.region, vec![0.0; space.unknowns()]);
        for (i, j) in (0..region.len()).flat_map(|i| (0..region.len()).map(move |j| (i, j))) {
            if let Some(at) = space.position(&[i, j]) {
                monomials[at] += lqr.continuous[(i, j)] * region[i] * region[j];
            }
        }
        Self { space, monomials }
    }
}

/// The equations are scaled so that they and their unknowns are about 1, in any units.
#[derive(Clone, Debug)]
pub struct System {
    pub space: Arc<Space>,
    pub widths: Vec<f64>,
    /// Where each table starts in the buffer of all, and where the last ends.
    pub offsets: Vec<usize>,
    pub views: Vec<View>,
    /// What each term's coefficient is multiplied by.
    pub weights: Vec<f64>,
    pub cost_terms: usize,
    pub drift_terms: usize,
    /// In the order of the space's walk, as each term's views are.
    pub families: Vec<Family>,
    /// Turns each of the runtime's monomial coefficients into a [`Polynomial`]'s.
    pub conversions: Vec<f64>,
}

impl System {
    /// `magnitudes` holds one for each table.
    pub fn new(
        tables: &Tables,
        lqr: &Lqr,
        space: Arc<Space>,
        widths: &[f64],
        magnitudes: &[f64],
    ) -> Self {
        let (model, size) = (tables.model, space.degree + 1);
        let mut offsets = vec![0];
        for table in &tables.list {
            offsets.push(
                offsets[offsets.len() - 1] + size.pow(table.integrand.derivatives.len() as u32),
            );
        }
        let view = |reading: &super::tables::Reading| {
            let table = &tables.list[reading.table];
            let (line, plane) = (size as u16, (size * size) as u16);
            View {
                offset: offsets[reading.table] as u32,
                strides: match table.integrand.derivatives.len() {
                    1 => [0, 0],
                    2 => [line, 0],
                    _ if reading.transposed => [line, plane],
                    _ => [plane, line],
                },
                derivatives: table
                    .integrand
                    .derivatives
                    .iter()
                    .filter(|&&derivative| derivative)
                    .count() as u8,
                reach: model.factors[table.factor]
                    .degree
                    .map_or(u8::MAX, |degree| degree as u8),
            }
        };
        let (value, cost) = lqr.typical(widths);
        let weights = model
            .terms
            .iter()
            .zip(tables.readings.chunks(widths.len()))
            .map(|(term, readings)| {
                let weight = match term.kind {
                    Kind::Cost => 1.0 / cost,
                    Kind::Drift(state) => value / cost / widths[state],
                    Kind::Gain(row, column) => {
                        -0.5 * value / cost / widths[row] * value / widths[column]
                    }
                };
                readings
                    .iter()
                    .fold(weight, |weight, reading| weight * magnitudes[reading.table])
            });
        let conversion = |function: &Vec<u8>| {
            let axes = function.iter().zip(widths).zip(&model.options.region);
            axes.fold(value, |product, ((&exponent, width), region)| {
                product * (region / width).powi(exponent.into())
            })
        };
        let count =
            |wanted: fn(Kind) -> bool| model.terms.iter().filter(|term| wanted(term.kind)).count();
        Self {
            views: (tables.readings.chunks(widths.len()))
                .flat_map(|readings| space.order.iter().map(|&axis| view(&readings[axis])))
                .collect(),
            weights: weights.collect(),
            cost_terms: count(|kind| kind == Kind::Cost),
            drift_terms: count(|kind| matches!(kind, Kind::Drift(_))),
            families: space
                .order
                .iter()
                .map(|&axis| Family::new(model.axes[axis].basis, space.degree))
                .collect(),
            conversions: space.functions.iter().map(conversion).collect(),
            widths: widths.to_vec(),
            offsets,
            space,
        }
    }

    pub fn galerkin<'a, T>(&'a self, powers: &'a [&'a [T]]) -> Galerkin<'a, T> {
        Galerkin {
            states: self.widths.len(),
            unknowns: self.space.unknowns(),
            degree: self.space.degree,
            exponents: &self.space.exponents,
            skips: &self.space.skips,
            cost_terms: self.cost_terms,
            drift_terms: self.drift_terms,
            views: &self.views,
            powers,
        }
    }

    /// Applies a triangular change of basis on every axis.
    fn transform(&self, matrix: fn(&Family) -> Vec<f64>, coefficients: &[f64]) -> Vec<f64> {
        let matrices: Vec<Vec<f64>> = self.families.iter().map(matrix).collect();
        let matrices: Vec<&[f64]> = matrices.iter().map(Vec::as_slice).collect();
        let (galerkin, mut scratch) = (self.galerkin(&matrices), coefficients.to_vec());
        (0..coefficients.len())
            .map(|at| monomial_coefficient(&galerkin, at, coefficients, &mut scratch))
            .collect()
    }

    /// The unknowns that stand for a polynomial, cut off at this system's degree.
    pub fn unknowns_of(&self, polynomial: &Polynomial) -> Vec<f64> {
        let monomial = |(function, conversion): (&Vec<u8>, &f64)| {
            polynomial
                .space
                .find(function)
                .map_or(0.0, |at| polynomial.monomials[at] / conversion)
        };
        let monomials: Vec<f64> = self
            .space
            .functions
            .iter()
            .zip(&self.conversions)
            .map(monomial)
            .collect();
        self.transform(Family::expansions, &monomials)
    }

    fn polynomial_of(&self, v: &[f64]) -> Polynomial {
        let monomials = self
            .transform(Family::powers, v)
            .into_iter()
            .zip(&self.conversions)
            .map(|(a, b)| a * b);
        Polynomial {
            space: self.space.clone(),
            monomials: monomials.collect(),
        }
    }

    /// Runs SGA from a guess, on the buffer of all tables and the terms' unweighted coefficients.
    pub fn solve(
        &self,
        tables: &[f64],
        coefficients: &[f64],
        guess: &Polynomial,
        settings: &Settings<f64>,
    ) -> Result<Polynomial, Error> {
        let coefficients: Vec<f64> = coefficients
            .iter()
            .zip(&self.weights)
            .map(|(a, b)| a * b)
            .collect();
        let powers: Vec<Vec<f64>> = self.families.iter().map(Family::powers).collect();
        let powers: Vec<&[f64]> = powers.iter().map(Vec::as_slice).collect();
        let (galerkin, numbers) = (
            self.galerkin(&powers),
            Numbers {
                tables,
                coefficients: &coefficients,
            },
        );
        let mut v = self.unknowns_of(guess);
        let (mut floats, mut pivots) = (
            vec![0.0; Storage::<f64>::floats_needed(v.len())],
            vec![0; v.len()],
        );
        let (mut sga, mut storage) = (
            Sga::START,
            Storage {
                floats: &mut floats,
                pivots: &mut pivots,
            },
        );
        while sga.step(&galerkin, numbers, settings, &mut storage, &mut v)? != Progress::Done {}
        Ok(self.polynomial_of(&v))
    }
}
