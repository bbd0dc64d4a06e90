//! The law away from the states that it was checked on.

use sga_macros::sga_problem;

#[sga_problem(region = [0.7, 0.7], degree = 6, float = f32, input_limits = [-9.9..=25.1])]
mod limited {
    pub fn dynamics([gap, speed]: [f32; 2], [u]: [f32; 1]) -> [f32; 2] {
        [speed, 1.0 - (1.0 + u) / (1.0 + gap).powi(2)]
    }

    pub fn cost([gap, speed]: [f32; 2], [u]: [f32; 1]) -> f32 {
        gap * gap + speed * speed + u * u
    }
}

#[sga_problem(region = [2.0, 2.0], degree = 8)]
mod free {
    pub fn dynamics([x, v]: [f64; 2], [u]: [f64; 1]) -> [f64; 2] {
        [v, -x + (1.0 - x * x) * v + u]
    }

    pub fn cost([x, v]: [f64; 2], [u]: [f64; 1]) -> f64 {
        x * x + v * v + u * u
    }
}

#[test]
fn any_state_gives_a_finite_input_within_the_limits() {
    let sizes = [
        0.0,
        1e-320,
        0.5,
        1.0,
        3.0,
        1e10,
        3e38,
        f64::MAX,
        f64::INFINITY,
        f64::NAN,
    ];
    let values: Vec<f64> = sizes.into_iter().flat_map(|size| [size, -size]).collect();
    for state in values
        .iter()
        .flat_map(|&a| values.iter().map(move |&b| [a, b]))
    {
        assert!(free::control(state)[0].is_finite(), "{state:?}");
        assert!(
            (-9.9..=25.1).contains(&f64::from(limited::control(state.map(|x| x as f32))[0])),
            "{state:?}"
        );
    }
}

#[test]
fn the_region_is_inside_and_far_states_are_not() {
    assert!(
        [[2.0, 2.0], [-2.0, 2.0], [0.0, 0.0]]
            .into_iter()
            .all(free::is_inside)
    );
    assert!(
        ![[20.0, 0.0], [0.0, f64::NAN], [f64::INFINITY, 0.0]]
            .into_iter()
            .any(free::is_inside)
    );
    assert!(!limited::is_inside([-1.0, 0.0]));
}

#[test]
fn the_law_is_continuous_and_grows_only_linearly() {
    for direction in (0..24).map(|step| (f64::from(step) * 0.27).sin_cos()) {
        let input = |radius: f64| free::control([radius * direction.0, radius * direction.1])[0];
        for radius in (0..10_000).map(|step| f64::from(step) * 1e-3) {
            assert!(
                (input(radius + 1e-3) - input(radius)).abs() < 0.2,
                "{direction:?} {radius}"
            );
        }
        assert!(input(1e4).abs() < 5e4);
    }
}
