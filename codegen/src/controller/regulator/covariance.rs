//! The Kalman filter's two updates, on a covariance `U D U'` of expressions. In this form, which
//! is Bierman's and Thornton's, rounding cannot make it indefinite.

use sga_ir::{Graph, Id};

pub struct Covariance {
    /// By rows, with ones on its diagonal and zeros below.
    upper: Vec<Vec<Id>>,
    pub diagonal: Vec<Id>,
}

impl Covariance {
    /// `above` holds `U` above its diagonal, by columns.
    pub fn new(graph: &mut Graph, above: &[Id], diagonal: Vec<Id>) -> Self {
        let size = diagonal.len();
        let row = |i: usize| {
            let entry = |j: usize| match i < j {
                true => above[j * (j - 1) / 2 + i],
                false => graph.integer(i64::from(i == j)),
            };
            (0..size).map(entry).collect()
        };
        Self {
            upper: (0..size).map(row).collect(),
            diagonal,
        }
    }

    pub fn above(&self) -> Vec<Id> {
        let columns =
            (0..self.diagonal.len()).flat_map(|j| self.upper[..j].iter().map(move |row| row[j]));
        columns.collect()
    }

    /// `row U`
    pub fn project(&self, graph: &mut Graph, row: &[Id]) -> Vec<Id> {
        let column = |j: usize| {
            self.upper
                .iter()
                .map(|entries| entries[j])
                .collect::<Vec<_>>()
        };
        (0..row.len()).map(|j| graph.dot(row, &column(j))).collect()
    }

    /// The variance of what has this projection.
    pub fn variance(&self, graph: &mut Graph, projection: &[Id]) -> Id {
        let weighted = products(graph, &self.diagonal, projection);
        graph.dot(&weighted, projection)
    }

    /// Takes in a reading of unit variance whose derivatives have this projection, and gives the gain.
    pub fn observe(&mut self, graph: &mut Graph, projection: &[Id]) -> Vec<Id> {
        let mut gain = products(graph, &self.diagonal, projection);
        let mut variance = graph.integer(1);
        for j in 0..gain.len() {
            let pull = graph.div(projection[j], variance);
            let own = graph.mul(projection[j], gain[j]);
            let next = graph.add(variance, own);
            let share = graph.div(variance, next);
            self.diagonal[j] = graph.mul(self.diagonal[j], share);
            variance = next;
            for i in 0..j {
                let entry = self.upper[i][j];
                let loss = graph.mul(gain[i], pull);
                self.upper[i][j] = graph.sub(entry, loss);
                let part = graph.mul(entry, gain[j]);
                gain[i] = graph.add(gain[i], part);
            }
        }
        gain.into_iter()
            .map(|entry| graph.div(entry, variance))
            .collect()
    }

    /// Becomes `F P F' + Q`, for the rows of `F`, by weighted Gram-Schmidt. `Q` is the diagonal `noise`,
    /// plus `g g'` for each `g` of `pushes`.
    pub fn propagate(
        &mut self,
        graph: &mut Graph,
        transition: &[Vec<Id>],
        noise: &[Id],
        pushes: &[Vec<Id>],
    ) {
        let ones = vec![graph.integer(1); pushes.len()];
        let (size, weights) = (noise.len(), [&self.diagonal, noise, &ones].concat());
        let extended = |(i, row): (usize, &Vec<Id>)| {
            let mut row = self.project(graph, row);
            row.extend((0..size).map(|j| graph.integer(i64::from(i == j))));
            row.extend(pushes.iter().map(|push| push[i]));
            row
        };
        let mut rows: Vec<Vec<Id>> = transition.iter().enumerate().map(extended).collect();
        while let Some(last) = rows.pop() {
            let (j, weighted) = (rows.len(), products(graph, &weights, &last));
            self.diagonal[j] = graph.dot(&weighted, &last);
            for (i, row) in rows.iter_mut().enumerate() {
                let overlap = graph.dot(row, &weighted);
                self.upper[i][j] = graph.div(overlap, self.diagonal[j]);
                for (entry, &along) in row.iter_mut().zip(&last) {
                    let shared = graph.mul(self.upper[i][j], along);
                    *entry = graph.sub(*entry, shared);
                }
            }
        }
    }
}

fn products(graph: &mut Graph, a: &[Id], b: &[Id]) -> Vec<Id> {
    a.iter().zip(b).map(|(&a, &b)| graph.mul(a, b)).collect()
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};
    use sga_ir::sampling::Random;

    use super::*;

    fn dense(graph: &Graph, covariance: &Covariance) -> DMatrix<f64> {
        let size = covariance.diagonal.len();
        let upper = DMatrix::from_fn(size, size, |i, j| graph.constant(covariance.upper[i][j]));
        let diagonal = DVector::from_fn(size, |i, _| graph.constant(covariance.diagonal[i]));
        &upper * DMatrix::from_diagonal(&diagonal) * upper.transpose()
    }

    #[test]
    fn both_updates_agree_with_the_textbook_form() {
        let mut random = Random(7);
        for size in (1..=5).cycle().take(20) {
            let graph = &mut Graph::default();
            let mut draw = |count: usize, low: f64| -> Vec<Id> {
                (0..count)
                    .map(|_| graph.float(low + 2.0 * random.unit()))
                    .collect()
            };
            let above = draw(size * (size - 1) / 2, -1.0);
            let [diagonal, noise, derivatives, push] =
                [0.1, 0.1, -1.0, -1.0].map(|low| draw(size, low));
            let transition: Vec<Vec<Id>> = (0..size).map(|_| draw(size, -1.0)).collect();
            let vector =
                |graph: &Graph, ids: &[Id]| DVector::from_fn(size, |i, _| graph.constant(ids[i]));
            let mut covariance = Covariance::new(graph, &above, diagonal);
            assert_eq!(covariance.above(), above);

            let (prior, h) = (dense(graph, &covariance), vector(graph, &derivatives));
            let expected = &prior * &h / (1.0 + h.dot(&(&prior * &h)));
            let posterior = &prior - &expected * h.transpose() * &prior;
            let projection = covariance.project(graph, &derivatives);
            let gain = covariance.observe(graph, &projection);
            assert!((vector(graph, &gain) - expected).amax() < 1e-12);
            assert!((dense(graph, &covariance) - &posterior).amax() < 1e-12);

            let f = DMatrix::from_fn(size, size, |i, j| graph.constant(transition[i][j]));
            let next =
                &f * posterior * f.transpose() + DMatrix::from_diagonal(&vector(graph, &noise));
            let next = next + vector(graph, &push) * vector(graph, &push).transpose();
            covariance.propagate(graph, &transition, &noise, &[push]);
            assert!((dense(graph, &covariance) - next).amax() < 1e-12);
        }
    }
}
