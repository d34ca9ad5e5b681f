//! Options as text: `key=value`.

use std::time::Duration;

use s2qp::{Accelerator, Options, Predictor};

/// Ipopt's highest print level. Any but 0 turns the log on.
const MAX_PRINT_LEVEL: usize = 12;

struct Key {
    name: &'static str,
    /// What its value must be.
    rule: &'static str,
    meaning: &'static str,
    /// Gives `None` if the value breaks the rule.
    set: fn(Options, &str) -> Option<Options>,
}

const KEYS: [Key; 7] = [
    Key {
        name: "tol",
        rule: "a positive number",
        meaning: "The largest violation and KKT error of an optimum (1e-8).",
        set: |options, value| Some(options.tolerance(positive(value)?)),
    },
    Key {
        name: "max_iter",
        rule: "a whole number, 0 or more",
        meaning: "The most iterations (3000). With 0, only the start is tested.",
        set: |options, value| Some(options.max_iterations(whole(value)?)),
    },
    Key {
        name: "max_wall_time",
        rule: "a number of seconds, 0 or more",
        meaning: "The most time for the solve (no limit).",
        set: |options, value| {
            let limit = Duration::try_from_secs_f64(not_negative(value)?);
            Some(options.time_limit(limit.unwrap_or(Duration::MAX)))
        },
    },
    Key {
        name: "print_level",
        rule: "a whole number from 0 to 12",
        meaning: "Above 0, a line for each iteration (0 with -AMPL, else 1).",
        set: |options, value| {
            let level = whole(value).filter(|&level| level <= MAX_PRINT_LEVEL)?;
            Some(options.verbose(level > 0))
        },
    },
    Key {
        name: "accelerator",
        rule: "auto, none, eiqp, eqp, eqp_acp or implicit",
        meaning: "The subproblem that improves on the Cauchy step (auto).",
        set: |options, value| {
            Some(options.accelerator(match value {
                "auto" => Accelerator::Auto,
                "none" => Accelerator::None,
                "eiqp" => Accelerator::Eiqp,
                "eqp" => Accelerator::Eqp,
                "eqp_acp" => Accelerator::EqpAcp,
                "implicit" => Accelerator::Implicit,
                _ => return None,
            }))
        },
    },
    Key {
        name: "predictor",
        rule: "hessian, diagonal or identity",
        meaning: "The matrix of the convex predictor subproblem (hessian).",
        set: |options, value| {
            Some(options.predictor(match value {
                "hessian" => Predictor::Hessian,
                "diagonal" => Predictor::Diagonal,
                "identity" => Predictor::Identity,
                _ => return None,
            }))
        },
    },
    Key {
        name: "fixed_penalty",
        rule: "a positive number",
        meaning: "Minimizes the objective plus this many times the violation (off).",
        set: |options, value| Some(options.fixed_penalty(positive(value)?)),
    },
];

/// Other names that users try, from the Rust API and from other solvers.
const SYNONYMS: [(&str, &str); 9] = [
    ("tolerance", "tol"),
    ("max_iterations", "max_iter"),
    ("maxit", "max_iter"),
    ("iteration_limit", "max_iter"),
    ("time_limit", "max_wall_time"),
    ("max_cpu_time", "max_wall_time"),
    ("max_time", "max_wall_time"),
    ("verbose", "print_level"),
    ("outlev", "print_level"),
];

fn not_negative(value: &str) -> Option<f64> {
    value.parse().ok().filter(|&number| number >= 0.0)
}

fn positive(value: &str) -> Option<f64> {
    not_negative(value).filter(|&number| number > 0.0 && number.is_finite())
}

/// Python writes `1e4` and `100.0` for numbers that a user means as whole.
fn whole(value: &str) -> Option<usize> {
    not_negative(value)
        .filter(|number| number.fract() == 0.0)
        .map(|number| number as usize)
}

/// The options, for a person to read.
pub(crate) fn list() -> String {
    let entry = |key: &Key| {
        format!(
            "  {:15}{}\n  {:15}Takes {}.\n",
            key.name, key.meaning, "", key.rule
        )
    };
    format!(
        "Options, with their defaults:\n{}",
        KEYS.iter().map(entry).collect::<String>()
    )
}

/// Applies settings. As in AMPL, a space may stand for `=`, or around it; JuMP quotes its strings.
pub(crate) fn apply(mut options: Options, text: &str) -> Result<Options, String> {
    let spaced = text.replace('=', " = ");
    let mut words = spaced.split_whitespace().peekable();
    while let Some(name) = words.next() {
        let key = KEYS
            .iter()
            .find(|key| key.name == name)
            .ok_or_else(|| unknown(name))?;
        words.next_if_eq(&"=");
        let value = words.next().filter(|_| words.peek() != Some(&"="));
        let value =
            value.ok_or_else(|| format!("the option `{name}` needs a value: {}", key.rule))?;
        let value = value.trim_matches(['"', '\'']);
        options = (key.set)(options, &value.to_lowercase())
            .ok_or_else(|| format!("the option `{name}` is `{value}`, but must be {}", key.rule))?;
    }
    Ok(options)
}

fn unknown(name: &str) -> String {
    let spellings = KEYS.iter().map(|key| (key.name, key.name)).chain(SYNONYMS);
    let likeness = |spelling| strsim::jaro_winkler(&name.to_lowercase(), spelling);
    let nearest = spellings.max_by(|a, b| likeness(a.0).total_cmp(&likeness(b.0)));
    let nearest = nearest.map_or("", |(_, key)| key);
    format!("unknown option `{name}`; did you mean `{nearest}`? `s2qp -=` lists the options")
}
