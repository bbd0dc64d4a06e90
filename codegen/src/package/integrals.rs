//! The integrals on their own, for `sga tables` and `sga derive`.

use sga_integrals::algebra::Style;
use sga_integrals::holonomic::Integrand;
use sga_integrals::holonomic::derivation::{CHECKED_DEGREE, Derivation};
use sga_integrals::schedule::{Family, Index, OnTarget, Schedule, Shape};
use sga_ir::text::{self, short};
use sga_ir::{Id, Node, Var};
use sga_model::{Model, Purpose};
use sga_syntax::Problem;
use sga_syntax::diagnostic::{Diagnostic, Outcome};

use super::design_file::DesignFile;
use crate::design::analysis::Analysis;
use crate::solve::galerkin::{Tables, index_names, requested_degree};

/// A model's tables at the widths and degree that are emitted.
pub struct Integrals {
    pub model: Model,
    pub degree: usize,
    pub widths: Vec<f64>,
    pub schedules: Vec<Schedule>,
}

/// An integral in the classical polynomials, as a weighted sum of tables.
pub struct Integral {
    /// `a`, `b` or `c` for one state; otherwise the table's description.
    pub name: String,
    pub integrand: Integrand,
    pub width: f64,
    factor: Id,
    parts: Vec<(usize, f64)>,
}

/// An integral's recurrences, and the entries that its fill starts from.
pub struct Recurrences {
    pub name: String,
    pub derivation: Derivation,
    pub seeds: Vec<(Vec<usize>, f64)>,
}

impl Integrals {
    /// With a fixed `scale` nothing is solved; otherwise `design` gives the widths.
    pub fn new(problem: &Problem, design: &dyn Fn() -> Outcome<DesignFile>) -> Outcome<Self> {
        let Some(widths) = problem.options.scale.clone() else {
            return Ok(Self::of(&design()?.analysis(problem)?));
        };
        let model = Model::new(problem, Purpose::Integrals)?;
        let degree = requested_degree(&model);
        let schedules = Tables::new(&model)
            .emitted(degree, &widths)
            .map_err(|refusal| refusal.locate(&problem.locations))?;
        Ok(Self {
            model,
            degree,
            widths,
            schedules,
        })
    }

    pub fn of(design: &Analysis) -> Self {
        Self {
            model: design.model.clone(),
            degree: design.recipe.degree,
            widths: design.recipe.widths.clone(),
            schedules: design.deployed.solver.schedules.clone(),
        }
    }

    /// The paper's `a`, `b` and `c` for one state. For several, each table by itself.
    pub fn list(&mut self) -> Vec<Integral> {
        let one = self.model.graph.integer(1);
        let (model, tables) = (&self.model, Tables::new(&self.model));
        let mut graph = model.graph.clone();
        let mut sum = |name: String, integrand: Integrand, width: f64, parts: Vec<(usize, Id)>| {
            let (factors, coefficients): (Vec<Id>, Vec<Id>) = parts
                .iter()
                .map(|&(table, coefficient)| {
                    (model.factors[tables.list[table].factor].id, coefficient)
                })
                .unzip();
            let factor = graph.dot(&factors, &coefficients);
            let parts = parts
                .iter()
                .map(|part| part.0)
                .zip(model.values(&coefficients, &model.defaults()))
                .collect();
            Integral {
                name,
                integrand,
                factor,
                width,
                parts,
            }
        };
        let list = if let [axis] = &model.axes[..] {
            let named = [
                ("a", vec![true, true, false]),
                ("b", vec![true, false]),
                ("c", vec![false]),
            ];
            let whole = named.map(|(name, derivatives)| {
                let terms = model
                    .terms
                    .iter()
                    .zip(&tables.readings)
                    .filter(|(term, _)| term.kind.derivatives(0) == derivatives);
                let parts = terms
                    .map(|(term, reading)| (reading.table, term.coefficient))
                    .collect();
                sum(
                    name.into(),
                    Integrand {
                        basis: axis.basis,
                        derivatives,
                    },
                    self.widths[0],
                    parts,
                )
            });
            whole.into()
        } else {
            let single = |at: usize| {
                sum(
                    tables.describe(at),
                    tables.list[at].integrand.clone(),
                    tables.width(at, &self.widths),
                    vec![(at, one)],
                )
            };
            (0..tables.list.len()).map(single).collect()
        };
        self.model.graph = graph;
        list
    }

    /// Every entry, by rows from index 0, from the emitted schedules.
    pub fn entries(&self, integral: &Integral) -> (Shape, Vec<f64>) {
        self.entries_for(integral, &self.model.defaults())
    }

    /// The same for other parameters, but with the tables weighted as for the defaults.
    pub fn entries_for(&self, integral: &Integral, params: &[f64]) -> (Shape, Vec<f64>) {
        let table = |at: usize| {
            Some((
                self.schedules[at].magnitude,
                self.schedules[at].table(params),
            ))
        };
        integral
            .combine(self.degree, table)
            .expect("every emitted table can be filled")
    }

    /// Algorithm 2 for one integral. `reduced` asks for the reduced Groebner basis.
    pub fn recurrences(
        &self,
        integral: &Integral,
        reduced: bool,
    ) -> Result<Recurrences, Diagnostic> {
        let (scale, rank) = (
            text::decimal(integral.width),
            integral.integrand.derivatives.len(),
        );
        let mut derivation = Derivation::new(
            &integral.integrand,
            &self.model.graph,
            integral.factor,
            &scale,
            index_names(rank),
            &|id| {
                (
                    self.symbol(id),
                    text::decimal(self.model.values(&[id], &self.model.defaults())[0]),
                )
            },
        );
        let tables = Tables::new(&self.model);
        let table = |at: usize| {
            tables
                .filled(at, CHECKED_DEGREE, &self.widths)
                .ok()
                .map(|filled| (*filled).clone())
        };
        if let Some((shape, entries)) = reduced
            .then(|| integral.combine(CHECKED_DEGREE, table))
            .flatten()
        {
            let entry = |index: &[usize]| {
                entries[index.iter().fold(0, |place, at| place * shape.size + at)]
            };
            derivation.reduce(&entry).map_err(|limit| {
                Diagnostic::unlocated(format!("the reduced basis of {}: {limit}", integral.name))
                    .help("leave out `--reduced`: the generators annihilate the same integral")
            })?;
        }
        let (shape, entries) = self.entries(integral);
        let places = integral
            .parts
            .iter()
            .flat_map(|&(at, _)| self.schedules[at].seeds.iter().map(|seed| seed.0));
        let places: std::collections::BTreeSet<usize> = places.collect();
        let seeds = places
            .into_iter()
            .map(|place| (shape.index(place)[..rank].to_vec(), entries[place]))
            .collect();
        Ok(Recurrences {
            name: integral.name.clone(),
            derivation,
            seeds,
        })
    }

    /// An expression in the parameters, as a factor in an operator.
    fn symbol(&self, id: Id) -> String {
        let model = &self.model;
        let text = model.graph.display(id, &|var| match var {
            Var::Param(at) | Var::State(at) | Var::Input(at) => {
                format!("p.{}", model.params[at].name)
            }
        });
        match model.graph.node(id) {
            Node::Var(_) | Node::Call(..) => text,
            _ => format!("({text})"),
        }
    }

    /// Each factor, the one-word name of the route that its integrals took, and the details.
    pub fn routes(&self) -> Vec<(String, &'static str, String)> {
        let (model, tables) = (&self.model, Tables::new(&self.model));
        let mut routes = Vec::new();
        for expansion in &model.expansions {
            let widths = expansion
                .half_widths
                .iter()
                .map(|&(axis, width)| format!("|{}| <= {}", model.states[axis], short(width)));
            let details = format!(
                "{} products of one-state slices, within {:.0e} of its largest value for {}",
                expansion.terms,
                expansion.error,
                widths.collect::<Vec<_>>().join(" and ")
            );
            routes.push((model.display(expansion.id), "expansion", details));
        }
        for (at, factor) in model
            .factors
            .iter()
            .enumerate()
            .filter(|(_, factor)| !factor.expanded)
        {
            let schedules: Vec<&Schedule> = tables
                .list
                .iter()
                .zip(&self.schedules)
                .filter(|(table, _)| table.factor == at)
                .map(|pair| pair.1)
                .collect();
            let equation = tables.annihilator(at).map(|equation| {
                equation.text(
                    Style::Text,
                    equation.symbols.iter().map(|&id| self.symbol(id)).collect(),
                )
            });
            let (route, mut how) = match equation {
                Some(equation) if schedules.iter().any(|schedule| schedule.uses_equation()) => ("holonomic", format!("annihilated by {equation}")),
                Some(equation) => ("quadrature", format!("its equation, {equation}, is not used, as seeds and the ladder fill it best")),
                None => ("quadrature", "no differential equation, so quadrature seeds the diagonal and the ladder fills the rest".into()),
            };
            let on_target: Vec<_> = schedules
                .iter()
                .filter_map(|schedule| schedule.on_target.as_ref())
                .collect();
            if on_target
                .iter()
                .any(|way| matches!(way, OnTarget::Quadrature(_)))
            {
                how += "; the target integrates its seeds";
            } else if !on_target.is_empty() {
                how += "; the target computes its seeds in closed form";
            }
            let seeds: usize = schedules.iter().map(|schedule| schedule.seeds.len()).sum();
            let error = schedules
                .iter()
                .fold(0.0, |error, schedule| schedule.error.max(error));
            routes.push((
                model.display(factor.id),
                route,
                format!(
                    "{how}; seeds: {seeds}; fill error {} in {}",
                    short(text::significant(error, 1)),
                    model.options.float.name()
                ),
            ));
        }
        routes
    }
}

impl Integral {
    /// Adds up tables, given as magnitudes and entries, and converts to the classical convention.
    fn combine(
        &self,
        degree: usize,
        table: impl Fn(usize) -> Option<(f64, Vec<f64>)>,
    ) -> Option<(Shape, Vec<f64>)> {
        let (family, derivatives) = (
            Family::new(self.integrand.basis, degree),
            &self.integrand.derivatives,
        );
        let (shape, norms) = (
            Shape {
                rank: derivatives.len(),
                size: family.size(),
            },
            family.classical_norms(),
        );
        let mut sum = vec![0.0; shape.entries()];
        for &(at, coefficient) in &self.parts {
            let (magnitude, entries) = table(at)?;
            sum.iter_mut()
                .zip(entries)
                .for_each(|(sum, entry)| *sum += coefficient * magnitude * entry);
        }
        let measure = family.mass().to_f64()
            * self
                .width
                .powi(1 - derivatives.iter().filter(|&&derivative| derivative).count() as i32);
        let classical = |(index, entry): (Index, f64)| {
            index[..shape.rank]
                .iter()
                .fold(entry * measure, |entry, &at| entry * norms[at].to_f64())
        };
        Some((shape, shape.indices().zip(sum).map(classical).collect()))
    }
}
