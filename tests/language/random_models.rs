//! The build script. It draws models, and writes each twice: for `nlp!`, and as plain Rust on
//! num-dual's numbers. The `language` tests include the result and compare the two.

use std::fmt::Write;

use fastrand::Rng;

const SEED: u64 = 2010;
const MODELS: usize = 32;
const DEPTH: u32 = 4;
/// The size of every vector and matrix.
const SIZE: usize = 3;

/// Functions that are smooth and tame on the whole line.
const SMOOTH: [&str; 5] = ["sin", "cos", "atan", "tanh", "asinh"];
/// Functions for arguments of at least 1.
const POSITIVE: [&str; 5] = ["sqrt", "ln", "cbrt", "log10", "ln_1p"];

/// One formula in both languages.
struct Twins {
    model: String,
    rust: String,
}

/// `twins!(model text, Rust text; parts…)`: each `#` takes the next part, in the same language.
macro_rules! twins {
    ($model:literal, $rust:literal $(; $($part:expr),*)?) => {
        Twins::of(format!($model), format!($rust), &[$($($part),*)?])
    };
}

impl Twins {
    fn of(model: String, rust: String, parts: &[Self]) -> Self {
        parts.iter().fold(Self { model, rust }, |whole, part| Self {
            model: whole.model.replacen('#', &part.model, 1),
            rust: whole.rust.replacen('#', &part.rust, 1),
        })
    }
}

struct Generator {
    random: Rng,
    /// The number of loops around the formula, whose names are `i0`, `i1`, ….
    loops: usize,
    /// The number of `let`s in sight, whose names are `v0`, `v1`, ….
    lets: usize,
}

impl Generator {
    fn index(&mut self) -> String {
        match self.random.usize(..=2 * self.loops) {
            0 => self.random.usize(..SIZE).to_string(),
            choice if choice % 2 == 0 => format!("i{}", choice / 2 - 1),
            choice => format!("n - 1 - i{}", choice / 2),
        }
    }

    fn leaf(&mut self) -> Twins {
        let (i, j) = (self.index(), self.index());
        let literal = f64::from(self.random.u8(1..12)) / 4.0;
        match self.random.u8(..8) {
            0 => twins!("{literal}", "real({literal:?})"),
            1 => twins!("d[{i}]", "real(d[{i}])"),
            2 | 3 if self.lets > 0 => {
                let number = self.random.usize(..self.lets);
                twins!("v{number}", "v{number}")
            }
            4 => twins!("p[{j}]", "p[{j}]"),
            5 => twins!("w[{j}]", "w[{j}]"),
            _ => twins!("x[{i}]", "x[{i}]"),
        }
    }

    /// A formula under a loop, with the loop's name and set.
    fn looped(&mut self, depth: u32) -> (Twins, String, &'static str) {
        let name = format!("i{}", self.loops);
        let set = ["0..n", "0..3", "1..n", "0..n - 3"][self.random.usize(..4)];
        self.loops += 1;
        let term = self.number(depth);
        self.loops -= 1;
        (term, name, set)
    }

    fn number(&mut self, depth: u32) -> Twins {
        let Some(depth) = depth.checked_sub(1) else {
            return self.leaf();
        };
        let (i, function) = (self.index(), self.random.usize(..SMOOTH.len()));
        let (smooth, positive) = (SMOOTH[function], POSITIVE[function]);
        let a = self.number(depth);
        match self.random.u8(..22) {
            0 => twins!("(# + #)", "(# + #)"; a, self.number(depth)),
            1 => twins!("(# - #)", "(# - #)"; a, self.number(depth)),
            2 | 3 => twins!("(# * #)", "(# * #)"; a, self.number(depth)),
            4 => twins!("(# / (2 + sin(#)))", "(# / (#.sin() + 2.0))"; a, self.number(depth)),
            5 => twins!("(-atan(#)^3)", "(-#.atan().powi(3))"; a),
            6 => twins!("{smooth}(#)", "#.{smooth}()"; a),
            7 => twins!("{positive}(1 + (#)^2)", "(#.powi(2) + 1.0).{positive}()"; a),
            8 => {
                twins!("((2 + cos(#))^sin(#))", "(#.cos() + 2.0).powd(#.sin())"; a, self.number(depth))
            }
            9 | 10 => {
                let (term, name, set) = self.looped(depth);
                twins!("(# - sum(# for {name} in {set}) / 3)", "(# - sum({set}, |{name}| #) / 3.0)"; a, term)
            }
            11 => {
                let (term, name, set) = self.looped(depth);
                twins!("product(cos(#) for {name} in {set})", "product({set}, |{name}| #.cos())"; term)
            }
            12 => {
                twins!("(if d[{i}] > 0.0 {{ # }} else {{ # }})", "(if d[{i}] > 0.0 {{ # }} else {{ # }})"; a, self.number(depth))
            }
            13 => {
                let name = format!("v{}", self.lets);
                self.lets += 1;
                let value = self.number(depth);
                self.lets -= 1;
                twins!("({{ let {name} = #; # * {name} }})", "({{ let {name} = #; # * {name} }})"; a, value)
            }
            14 => {
                twins!("(# + dot(#, #))", "(# + dot(#, #))"; a, self.array(depth), self.array(depth))
            }
            15 => {
                twins!("(# * (# @ #))", "(# * dot(#, #))"; a, self.array(depth), self.array(depth))
            }
            16 => twins!("(# + sum(#))", "(# + #.into_iter().sum::<Dual>())"; a, self.array(depth)),
            17 => {
                let (term, name, set) = self.looped(depth);
                twins!("(# + squares(# for {name} in {set}) / 5)", "(# + sum({set}, |{name}| #.powi(2)) / 5.0)"; a, term)
            }
            18 => {
                let (term, name, _) = self.looped(depth);
                twins!("ln_sum_exp(sin(#) for {name} in 0..n)", "sum(0..n, |{name}| #.sin().exp()).ln()"; term)
            }
            19 => {
                let (term, name, _) = self.looped(depth);
                twins!("(# - max(# for {name} in 0..n))", "(# - greatest((0..n).map(|{name}| #)))"; a, term)
            }
            20 => twins!("abs(# - 0.1)", "size(# - 0.1)"; a),
            _ => twins!("(# * #[{i}])", "(# * #[{i}])"; a, self.array(depth)),
        }
    }

    fn array(&mut self, depth: u32) -> Twins {
        let Some(depth) = depth.checked_sub(1) else {
            let i = self.index();
            return match self.random.u8(..5) {
                0 => twins!("p", "p"),
                1 => twins!("x", "x"),
                2 => twins!("g[{i}]", "g[{i}]"),
                3 => twins!("list", "d.map(real)"),
                _ => twins!("d", "d.map(real)"),
            };
        };
        match self.random.u8(..10) {
            0 => twins!("[#, #, #]", "[#, #, #]"; self.number(depth), self.leaf(), self.leaf()),
            1 => twins!("(# - #)", "minus(#, #)"; self.array(depth), self.array(depth)),
            2 => twins!("(# * #)", "times(#, #)"; self.number(depth), self.array(depth)),
            3 => {
                twins!("bend(p .* #, real(#) + p[1])", "bend(each(p, #), # + p[1])"; self.array(depth), self.leaf())
            }
            4 => twins!("(# @ #)", "apply(#, #)"; self.matrix(depth), self.array(depth)),
            5 => twins!("(# @ #)", "apply_turned(#, #)"; self.array(depth), self.matrix(depth)),
            6 => twins!("(# .* #)", "each(#, #)"; self.array(depth), self.array(depth)),
            7 => twins!("sin(#)", "#.map(|a| a.sin())"; self.array(depth)),
            8 => twins!("[..#[1..], #]", "shift(#, #)"; self.array(depth), self.number(depth)),
            _ => self.array(0),
        }
    }

    fn matrix(&mut self, depth: u32) -> Twins {
        match (self.random.u8(..6), depth.checked_sub(1)) {
            (0, _) => twins!("m", "m.map(|row| row.map(real))"),
            (1, _) => twins!("g.transpose()", "turned(g)"),
            (2, Some(depth)) => {
                twins!("[p, #, d]", "[p, #, d.map(real)]"; self.array(depth))
            }
            (3, Some(depth)) => {
                twins!("(# @ #)", "compose(#, #)"; self.matrix(depth), self.matrix(depth))
            }
            (4, _) => twins!("cos(m)", "m.map(|row| row.map(|a| real(a).cos()))"),
            _ => twins!("g", "g"),
        }
    }

    fn test(&mut self, number: usize) -> String {
        self.lets = 0;
        let shared = self.number(DEPTH - 1);
        self.lets = 1;
        let (objective, array) = (self.number(DEPTH), self.array(DEPTH - 1));
        let (family, name, set) = self.looped(DEPTH - 1);
        let parts = twins!(
            "let v0 = #; minimize # + x[0] + w[0] + g[0][0]; # - p <= 1; # >= p[{name}] for {name} in {set};",
            "let v0 = #; let mut all = vec![# + x[0] + w[0] + g[0][0]]; all.extend(minus(#, p));
            all.extend(({set}).map(|{name}: usize| # - p[{name}])); all";
            shared, objective, array, family
        );
        let Twins { model, rust } = parts;
        format!(
            "#[test]
            fn model_{number}() {{
                let (n, d) = ({SIZE}_usize, [0.7, -0.4, 1.3]);
                #[allow(unused)]
                let (list, m) = (d.to_vec(), [d, [0.2, 0.9, -0.6], [-1.1, 0.5, 0.3]]);
                let model = s2qp::nlp! {{ var x[n], p[{SIZE}], w[k in 0..n], g[n][const WIDTH]; {model} }};
                #[allow(unused, clippy::all)]
                let twin = |all: &[Dual]| {{
                    let [x, p, w, g @ ..] = std::array::from_fn::<_, 6, _>(|i| [0, 1, 2].map(|j| all[3 * i + j]));
                    {rust}
                }};
                agree!(model, point(18), twin);
            }}"
        )
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=language/random_models.rs");
    let mut generator = Generator {
        random: Rng::with_seed(SEED),
        loops: 0,
        lets: 0,
    };
    let mut code = String::new();
    for number in 0..MODELS {
        writeln!(code, "{}", generator.test(number))?;
    }
    Ok(std::fs::write(
        std::env::var("OUT_DIR")? + "/random.rs",
        code,
    )?)
}
