//! Laws of the algebra on seeded random elements, and ideals whose answers are known.

use num_bigint::BigInt;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::Generator::{Derivative, Shift, Variable};
use super::*;

fn budget() -> Budget {
    Budget::new(50_000_000)
}

fn integer() -> impl Strategy<Value = BigInt> {
    let long = vec(any::<u8>(), 0..48).prop_map(|bytes| BigInt::from_signed_bytes_le(&bytes));
    prop_oneof![
        long,
        (-2..3i32).prop_map(|n| BigInt::from(i128::MIN) + n),
        (-2..3i32).prop_map(BigInt::from)
    ]
}

fn polynomial() -> impl Strategy<Value = Polynomial> {
    let term = ([0..3usize, 0..2, 0..2], (-9..10i64).prop_map(Integer::from));
    vec(term, 0..4).prop_map(Polynomial::from_terms)
}

fn fraction() -> impl Strategy<Value = Fraction> {
    (polynomial(), polynomial()).prop_filter_map("zero below", |(a, b)| Fraction::new(&a, &b))
}

fn rational() -> impl Strategy<Value = Fraction> {
    (-9..10i64, 1..4i64).prop_map(|(a, b)| Fraction::new(&a.into(), &b.into()).unwrap())
}

fn operator(
    generators: &'static [Generator],
    lowest: i32,
    coefficient: impl Strategy<Value = Fraction>,
) -> impl Strategy<Value = Operator> {
    let monomial = vec(lowest..3, generators.len()).prop_map(|powers| {
        let factors = generators.iter().zip(powers);
        factors.fold(Monomial::default(), |m, (&generator, n)| {
            m.raised(generator, n)
        })
    });
    vec((monomial, coefficient), 0..4).prop_map(Operator::from_iter)
}

fn weyl() -> impl Strategy<Value = Operator> {
    operator(
        &[
            Variable(0),
            Derivative(0),
            Variable(1),
            Derivative(1),
            Derivative(3),
        ],
        0,
        rational(),
    )
}

fn laurent() -> impl Strategy<Value = Operator> {
    operator(&[Shift(0), Shift(1)], -1, fraction())
}

fn recurrence() -> impl Strategy<Value = Operator> {
    operator(
        &[Shift(0), Shift(2), Derivative(0)],
        0,
        polynomial().prop_map(Fraction::from),
    )
}

macro_rules! ring_laws {
    ($a:ident, $b:ident, $c:ident) => {
        prop_assert_eq!(&(&$a * &$b) * &$c, &$a * &(&$b * &$c));
        prop_assert_eq!(&(&$a + &$b) * &$c, &(&$a * &$c) + &(&$b * &$c));
        prop_assert_eq!(&$c * &(&$a + &$b), &(&$c * &$a) + &(&$c * &$b));
        prop_assert_eq!(&(&$a + &$b) + &$c, &$a + &(&$c + &$b));
        prop_assert_eq!(&(&$a + &$b) - &$b, $a);
    };
}

proptest! {
    #![proptest_config(Config {
        cases: 64,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn integers_agree_with_big_ones(a in integer(), b in integer(), c in integer()) {
        let (a, b) = (a * &c, b * c);
        let (x, y) = (Integer::from(a.clone()), Integer::from(b.clone()));
        prop_assert_eq!(&x - &y, (&a - &b).into());
        prop_assert_eq!(&x * &y, (&a * &b).into());
        prop_assert_eq!(x.gcd(&y), num_integer::Integer::gcd(&a, &b).into());
        let (quotient, rest) = x.div_rem(&y);
        prop_assert_eq!(&(&quotient * &y) + &rest, x);
    }

    #[test]
    fn polynomials_form_a_ring(a in polynomial(), b in polynomial(), c in polynomial()) {
        ring_laws!(a, b, c);
    }

    #[test]
    fn fractions_form_a_field(a in fraction(), b in fraction(), c in fraction()) {
        prop_assert_eq!(a.inverse().map(|inverse| &inverse * &a), (!a.is_zero()).then(|| 1.into()));
        ring_laws!(a, b, c);
    }

    #[test]
    fn the_weyl_algebra_is_a_ring(a in weyl(), b in weyl(), c in weyl()) {
        ring_laws!(a, b, c);
    }

    #[test]
    fn the_shift_algebra_is_a_ring(a in laurent(), b in laurent(), c in laurent()) {
        ring_laws!(a, b, c);
    }

    #[test]
    fn a_common_factor_is_found(a in polynomial(), b in polynomial(), c in polynomial()) {
        let (a, b) = (&a * &c, &b * &c);
        let common = a.gcd(&b);
        prop_assume!(!common.is_zero());
        prop_assert!(common.divide(&c).is_some());
        prop_assert!(a.divide(&common).is_some() && b.divide(&common).is_some());
    }

    #[test]
    fn shifting_moves_values(a in polynomial(), step in -5..6i32, at in -9..10i64) {
        prop_assert_eq!(a.shifted(0, step).value([at, 2, 3]), a.value([at + i64::from(step), 2, 3]));
    }

    #[test]
    fn planted_linear_factors_are_found(a in polynomial(), coefficients in [1..3i64, -2..3, -2..3], c in -30..30i64) {
        prop_assume!(!a.is_zero());
        let planted = Polynomial::linear(&coefficients, c).primitive();
        let whole = &a * &planted;
        let (factors, rest) = whole.linear_factors();
        prop_assert!(factors.iter().any(|factor| factor.0 == planted));
        prop_assert_eq!(factors.iter().fold(rest, |p, (factor, n)| &p * &factor.pow(*n)), whole);
    }

    #[test]
    fn sturm_finds_planted_roots(roots in vec(-9..10i64, 0..4), complex in 1..5i64) {
        let start = &Polynomial::unknown(0).pow(2) + &complex.into();
        let whole = roots.iter().fold(start, |p, root| &p * &Polynomial::linear(&[-3], *root));
        prop_assert_eq!(whole.squarefree().has_root(None), !roots.is_empty());
        prop_assert_eq!(whole.squarefree().has_root(Some(1)), roots.iter().any(|r| (-2..=3).contains(r)));
    }

    #[test]
    fn the_mellin_transform_is_a_homomorphism(a in weyl(), b in weyl()) {
        prop_assert_eq!((&a * &b).mellin(), &a.mellin() * &b.mellin());
        prop_assert_eq!((&a + &b).mellin(), &a.mellin() + &b.mellin());
    }

    #[test]
    fn its_inverse_is_a_homomorphism(a in recurrence(), b in recurrence()) {
        let (x, y) = (a.inverse_mellin().unwrap(), b.inverse_mellin().unwrap());
        prop_assert_eq!((&a * &b).inverse_mellin(), Some(&x * &y));
        prop_assert_eq!((&a + &b).inverse_mellin(), Some(&x + &y));
        prop_assert_eq!(x.mellin(), a);
    }

    #[test]
    fn a_basis_depends_only_on_its_ideal(a in weyl(), b in weyl()) {
        let generators = transform(0);
        let basis = GroebnerBasis::new(&generators, &mut budget()).unwrap();
        let member = &(&a * &generators[0]) + &(&b * &generators[1]);
        let form = |operator| basis.normal_form(operator, &mut budget()).unwrap();
        let sum = &member + &a;
        prop_assert_eq!(form(&sum), form(&a));
        let others = [generators[1].clone(), &generators[0] + &generators[1], member];
        prop_assert_eq!(&GroebnerBasis::new(&others, &mut budget()).unwrap(), &basis);
    }
}

/// The z-transform's equations for `H` at `offset` 0, and for `H'` at 1.
fn transform(offset: i64) -> [Operator; 2] {
    let [x, d, s] = [Variable(0), Derivative(0), Shift(0)].map(Operator::from);
    let index = |constant: i64| Polynomial::linear(&[1], constant);
    let equation = &(&(&d - &x.scaled(2)) * &d) + &Operator::scalar(index(-offset)).scaled(2);
    let [first, second] = [1, 2].map(|constant| index(constant).pow(offset as usize));
    let lowest = Operator::scalar(index(1)).scaled(second.clone());
    let recurrence = &(&s * &s).scaled(first) + &(&lowest - &(&x * &s).scaled(second)).scaled(2);
    [equation, recurrence].map(|operator| operator.inverse_mellin().unwrap())
}

#[test]
fn the_z_transforms_of_hermite_polynomials_are_holonomic() {
    let text = |offset| transform(offset).map(|g| Notation::new(Style::Text).operator(&g));
    assert_eq!(
        text(0),
        ["Dx^2 - 2*x*Dx - 2*s*Ds - 2", "-2*s*Ds - 2*x*s + s^2"]
    );
    for generators in [transform(0), transform(1)] {
        let basis = |generators| GroebnerBasis::new(generators, &mut budget()).unwrap();
        assert!(basis(&generators).is_holonomic(2));
        assert!(basis(&generators).operators() != [Operator::scalar(1)]);
        assert!(!basis(&generators[..1]).is_holonomic(2));
        assert!(!basis(&generators).is_holonomic(3));
    }
}

#[test]
fn generators_that_do_not_commute_can_give_the_unit_ideal() {
    let basis = GroebnerBasis::new(&[Variable(0).into(), Derivative(0).into()], &mut budget());
    assert_eq!(basis.unwrap().operators(), [Operator::scalar(1)]);
}

#[test]
fn saturation_finds_what_no_common_shift_shows() {
    // The solutions are 2^i 3^j, and sequences that vanish past j = 0 or past i = 0.
    let [si, sj] = [Shift(0), Shift(1)].map(Operator::from);
    let minus = |shift: &Operator, n: i64| shift - &Operator::scalar(n);
    let line = &(&si.scaled(3) - &sj) - &Operator::scalar(3);
    let generators = [line.clone(), &(&sj * &minus(&si, 2)) + &line];
    let basis = GroebnerBasis::saturated(&generators, 2, &mut budget()).unwrap();
    assert_eq!(basis.operators(), [minus(&si, 2), minus(&sj, 3)]);
}

#[test]
fn the_inverse_transform_needs_polynomials_and_forward_shifts() {
    let reciprocal = Fraction::from(Polynomial::unknown(1)).inverse().unwrap();
    assert_eq!(Operator::scalar(reciprocal).inverse_mellin(), None);
    assert_eq!(
        Operator::from(Derivative(1)).mellin().inverse_mellin(),
        None
    );
}

#[test]
fn work_is_limited() {
    assert_eq!(
        GroebnerBasis::new(&transform(1), &mut Budget::new(100)),
        Err(WorkLimit)
    );
}
