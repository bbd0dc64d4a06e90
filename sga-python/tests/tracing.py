"""Traces without a design, and their values as rustc computes them."""

import subprocess

import numpy as np
from conftest import squares
from sga._problem import problem

RUNTIME = """mod sga_runtime {
    pub fn interpolate(x: f64, xs: &[f64], ys: &[f64]) -> f64 {
        let at = xs.iter().filter(|&&point| point <= x).count();
        if at == 0 || x == xs[at - 1] || at == xs.len() {
            return ys[at.max(1) - 1];
        }
        ys[at - 1] + (ys[at] - ys[at - 1]) * (x - xs[at - 1]) / (xs[at] - xs[at - 1])
    }
}"""


def source(dynamics, cost=squares, measure=None, states=None, inputs=None, params=None, **options):
    """The problem file. There are three states, unless `region` says otherwise."""
    parts = {"dynamics": dynamics, "next_state": None, "cost": cost, "measure": measure}
    options = {"region": [1, 1, 1], "input_limits": None, "sample_time": None, "noise": None, **options}
    return str(problem(None, parts, states, inputs, params, options)[0].source)


def compiled(sources, points, folder):
    """Each problem's rates at each point, which is three states and an input."""
    modules = [
        text[text.index("pub mod") :].replace("pub mod plant", f"mod m{at}", 1)
        for at, text in enumerate(sources)
    ]
    functions = ", ".join(f"m{at}::dynamics" for at in range(len(modules)))
    main = f"""fn main() {{
        let all: &[fn([f64; 3], [f64; 1]) -> [f64; 3]] = &[{functions}];
        for dynamics in all {{
            for [a, b, c, u] in {points.tolist()} {{
                for rate in dynamics([a, b, c], [u]) {{ println!("{{rate:?}}"); }}
            }}
        }}
    }}"""
    (folder / "main.rs").write_text(
        RUNTIME + "".join(modules).replace("sga_runtime", "crate::sga_runtime") + main
    )
    subprocess.run(
        ["rustc", "--edition=2024", "-Dwarnings", "-Adead_code", "main.rs"], cwd=folder, check=True
    )
    lines = subprocess.run([folder / "main"], capture_output=True, text=True, check=True).stdout.split()
    return np.array([float(line) for line in lines]).reshape(len(modules), len(points), 3)
