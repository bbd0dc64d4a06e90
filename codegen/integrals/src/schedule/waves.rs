//! A factor as the real part of a sum of `amplitude t^power exp(rate t)`, with complex numbers that
//! are expressions in the parameters.

use std::collections::HashMap;

use sga_ir::{Function, Graph, Id, Node, Op, Var};

const MOST_WAVES: usize = 16;
const HIGHEST_POWER: usize = 8;

/// The graph drops zeros, so real and imaginary numbers cost no more than reals.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Complex {
    pub re: Id,
    im: Id,
}

impl Complex {
    pub fn real(re: Id, graph: &mut Graph) -> Self {
        Self {
            re,
            im: graph.integer(0),
        }
    }

    pub fn add(self, graph: &mut Graph, other: Self) -> Self {
        Self {
            re: graph.add(self.re, other.re),
            im: graph.add(self.im, other.im),
        }
    }

    pub fn mul(self, graph: &mut Graph, other: Self) -> Self {
        let [direct, crossed] = [graph.mul(self.re, other.re), graph.mul(self.im, other.im)];
        Self {
            re: graph.sub(direct, crossed),
            im: graph.dot(&[self.re, self.im], &[other.im, other.re]),
        }
    }

    pub fn times(self, graph: &mut Graph, factor: f64) -> Self {
        Self {
            re: graph.times(self.re, factor),
            im: graph.times(self.im, factor),
        }
    }

    pub fn exp(self, graph: &mut Graph) -> Self {
        let turn = Self {
            re: graph.call(Function::Cos, self.im),
            im: graph.call(Function::Sin, self.im),
        };
        Self::real(graph.call(Function::Exp, self.re), graph).mul(graph, turn)
    }

    fn conjugate(self, graph: &mut Graph) -> Self {
        Self {
            re: self.re,
            im: graph.neg(self.im),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Wave {
    pub amplitude: Complex,
    pub power: usize,
    pub rate: Complex,
}

/// With the state as `width * t`. `None` if the factor is no such sum, or too long a one.
pub fn waves(graph: &mut Graph, factor: Id, width: f64) -> Option<Vec<Wave>> {
    let mut known: HashMap<Id, Vec<Wave>> = HashMap::new();
    for id in graph.reachable(&[factor]) {
        let waves = match graph.node(id).clone() {
            _ if graph.uses(id).states == 0 => vec![monomial(graph, id, 0)],
            Node::Var(Var::State(_)) => {
                let width = graph.float(width);
                vec![monomial(graph, width, 1)]
            }
            Node::Neg(a) => scaled(graph, &known[&a], -1.0),
            Node::Binary(Op::Add, a, b) => [&known[&a][..], &known[&b]].concat(),
            Node::Binary(Op::Sub, a, b) => {
                [known[&a].clone(), scaled(graph, &known[&b], -1.0)].concat()
            }
            Node::Binary(Op::Mul, a, b) => product(graph, &known[&a], &known[&b])?,
            Node::Binary(Op::Div, a, b) if graph.uses(b).states == 0 => {
                let one = graph.integer(1);
                let inverse = graph.div(one, b);
                let inverse = monomial(graph, inverse, 0);
                product(graph, &known[&a], &[inverse])?
            }
            Node::Pow(a, exponent)
                if exponent.is_integer()
                    && (1..=HIGHEST_POWER as i32).contains(exponent.numer()) =>
            {
                (1..*exponent.numer()).try_fold(known[&a].clone(), |power, _| {
                    product(graph, &power, &known[&a])
                })?
            }
            Node::Call(function, a) => call(graph, function, &known[&a])?,
            _ => return None,
        };
        (waves.len() <= MOST_WAVES).then(|| known.insert(id, waves))?;
    }
    known.remove(&factor)
}

fn monomial(graph: &mut Graph, amplitude: Id, power: usize) -> Wave {
    let zero = graph.integer(0);
    Wave {
        amplitude: Complex::real(amplitude, graph),
        power,
        rate: Complex::real(zero, graph),
    }
}

fn scaled(graph: &mut Graph, waves: &[Wave], factor: f64) -> Vec<Wave> {
    let scaled = |wave: &Wave| Wave {
        amplitude: wave.amplitude.times(graph, factor),
        ..*wave
    };
    waves.iter().map(scaled).collect()
}

/// `Re a Re b` is the mean of `Re (a b)` and `Re (a conj b)`.
fn product(graph: &mut Graph, left: &[Wave], right: &[Wave]) -> Option<Vec<Wave>> {
    let mut waves = Vec::new();
    for (a, b) in left.iter().flat_map(|a| right.iter().map(move |b| (a, b))) {
        let is_real = |wave: &Wave| graph.is_zero(wave.rate.im) && graph.is_zero(wave.amplitude.im);
        let partners = if is_real(a) || is_real(b) {
            vec![*b]
        } else {
            let mirror = Wave {
                amplitude: b.amplitude.conjugate(graph),
                rate: b.rate.conjugate(graph),
                ..*b
            };
            scaled(graph, &[*b, mirror], 0.5)
        };
        waves.extend(partners.iter().map(|b| Wave {
            amplitude: a.amplitude.mul(graph, b.amplitude),
            power: a.power + b.power,
            rate: a.rate.add(graph, b.rate),
        }));
    }
    (waves.len() <= MOST_WAVES && waves.iter().all(|wave| wave.power <= HIGHEST_POWER))
        .then_some(waves)
}

/// A function of an argument that is linear in the state.
fn call(graph: &mut Graph, function: Function, argument: &[Wave]) -> Option<Vec<Wave>> {
    let (zero, one) = (graph.integer(0), graph.integer(1));
    let mut line = [zero; 2];
    for wave in argument {
        let part = line
            .get_mut(wave.power)
            .filter(|_| wave.rate.re == zero && wave.rate.im == zero)?;
        *part = graph.add(*part, wave.amplitude.re);
    }
    let [offset, derivative] = line.map(|part| Complex::real(part, graph));
    let (unit, imaginary) = (Complex::real(one, graph), Complex { re: zero, im: one });
    let [minus, half, minus_half] = [-1.0, 0.5, -0.5].map(|factor| unit.times(graph, factor));
    // Each `weight exp(direction argument)`.
    let parts = match function {
        Function::Exp => vec![(unit, unit)],
        Function::Cos => vec![(unit, imaginary)],
        Function::Sin => vec![(imaginary.conjugate(graph), imaginary)],
        Function::Cosh => vec![(half, unit), (half, minus)],
        Function::Sinh => vec![(half, unit), (minus_half, minus)],
        _ => return None,
    };
    let wave = |(weight, direction): (Complex, Complex)| Wave {
        amplitude: direction.mul(graph, offset).exp(graph).mul(graph, weight),
        power: 0,
        rate: direction.mul(graph, derivative),
    };
    Some(parts.into_iter().map(wave).collect())
}
