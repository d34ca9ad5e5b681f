//! The options, by name, and what each one sets.

use std::path::PathBuf;
use std::time::Duration;

use s2qp::nl::command::Interpretation;
use s2qp::{Accelerator, Curvature, Options, Predictor};

use crate::assignments::Assignment;

/// The names of Ipopt's options that have no meaning for this method.
const WITHOUT_EFFECT: &str = include_str!("ipopt_options.txt");
/// Those of them that take a path.
const LIBRARIES: [&str; 2] = ["hsllib", "pardisolib"];
/// In a file of options, Ipopt takes any name with this prefix for its restoration phase.
const RESTORATION: &str = "resto.";

/// Ipopt's highest print level. Any but 0 turns the log on.
const MAX_PRINT_LEVEL: usize = 12;

/// The bits of AMPL's `wantsol`.
pub(crate) const WRITE_FILE: usize = 1;
pub(crate) const PRINT_VALUES: usize = 2;
pub(crate) const PRINT_DUALS: usize = 4;
pub(crate) const NO_RESULT: usize = 8;

/// All that options say.
#[derive(Default)]
pub(crate) struct Settings {
    options: Options,
    pub(crate) interpretation: Interpretation,
    /// Of wall-clock time and of CPU time.
    time_limits: [Option<Duration>; 2],
    pub(crate) largest_violation: Option<f64>,
    pub(crate) is_silent: bool,
    pub(crate) log_file: Option<PathBuf>,
    pub(crate) is_log_file_silent: bool,
    pub(crate) appends_to_log_file: bool,
    /// An empty one says to read none.
    pub(crate) option_file: Option<PathBuf>,
    pub(crate) wantsol: usize,
    /// Those that were given and have no effect.
    pub(crate) ignored: Vec<String>,
}

struct Key {
    name: &'static str,
    /// What its value must be.
    rule: &'static str,
    meaning: &'static str,
    /// Gives `None` if the value breaks the rule. All but a path are in lower case.
    set: fn(&mut Settings, &str) -> Option<()>,
}

const PATH: &str = "a path";
const POSITIVE: &str = "a positive number";
const SECONDS: &str = "a number of seconds, 0 or more";
const LEVEL: &str = "a whole number from 0 to 12";
const YES_OR_NO: &str = "yes or no";

const KEYS: &[Key] = &[
    Key {
        name: "tol",
        rule: POSITIVE,
        meaning: "The largest violation and KKT error of an optimum (1e-8).",
        set: |all, value| all.option(Options::tolerance, positive(value)),
    },
    Key {
        name: "constr_viol_tol",
        rule: POSITIVE,
        meaning: "A further limit on an optimum's violation, in the model's own units (none).",
        set: |all, value| {
            all.largest_violation = positive(value);
            all.option(Options::__largest_violation, all.largest_violation)
        },
    },
    Key {
        name: "max_iter",
        rule: "a whole number, 0 or more",
        meaning: "The most iterations (3000). With 0, only the start is tested.",
        set: |all, value| all.option(Options::max_iterations, whole(value)),
    },
    Key {
        name: "max_wall_time",
        rule: SECONDS,
        meaning: "The most time for the solve (no limit).",
        set: |all, value| store(&mut all.time_limits[0], seconds(value).map(Some)),
    },
    Key {
        name: "max_cpu_time",
        rule: SECONDS,
        meaning: "The same, since a solve has one thread. The lesser of the two counts.",
        set: |all, value| store(&mut all.time_limits[1], seconds(value).map(Some)),
    },
    Key {
        name: "print_level",
        rule: LEVEL,
        meaning: "Above 0, a line for each iteration (1).",
        set: |all, value| store(&mut all.is_silent, is_silent(value)),
    },
    Key {
        name: "suppress_all_output",
        rule: YES_OR_NO,
        meaning: "Yes is print_level=0 (no).",
        set: |all, value| is_yes(value).map(|yes| all.is_silent |= yes),
    },
    Key {
        name: "output_file",
        rule: PATH,
        meaning: "A file that gets the log and the final message too (none).",
        set: |all, path| {
            store(
                &mut all.log_file,
                Some((!path.is_empty()).then(|| path.into())),
            )
        },
    },
    Key {
        name: "file_print_level",
        rule: LEVEL,
        meaning: "As print_level, for that file (1).",
        set: |all, value| store(&mut all.is_log_file_silent, is_silent(value)),
    },
    Key {
        name: "file_append",
        rule: YES_OR_NO,
        meaning: "Whether that file keeps what it holds (no).",
        set: |all, value| store(&mut all.appends_to_log_file, is_yes(value)),
    },
    Key {
        name: "option_file_name",
        rule: PATH,
        meaning: "A file of further options, which override the command line's (none).",
        set: |all, path| store(&mut all.option_file, Some(Some(path.into()))),
    },
    Key {
        name: "wantsol",
        rule: "a whole number from 0 to 15",
        meaning: "Without -AMPL, a sum: 1 write the .sol, 2 list values, 4 duals, 8 no result (0).",
        set: |all, value| {
            store(
                &mut all.wantsol,
                whole(value).filter(|&bits| bits < 2 * NO_RESULT),
            )
        },
    },
    Key {
        name: "objno",
        rule: "a whole number, 0 or more",
        meaning: "Which of the file's objectives counts (1). With 0, none does.",
        set: |all, value| store(&mut all.interpretation.objective, whole(value).map(Some)),
    },
    Key {
        name: "obj_scaling_factor",
        rule: "a number other than 0",
        meaning: "A negative one swaps minimizing and maximizing (1). Its size has no effect.",
        set: |all, value| {
            let factor = number(value).filter(|&factor| factor != 0.0)?;
            all.interpretation.is_reversed = factor < 0.0;
            all.ignore_if(factor > 0.0, "obj_scaling_factor")
        },
    },
    Key {
        name: "nlp_scaling_method",
        rule: "user-scaling, gradient-based, equilibration-based or none",
        meaning: "With user-scaling, the scaling_factor suffixes count. The others have no effect.",
        set: |all, value| {
            all.interpretation.is_scaled = match value {
                "user-scaling" => true,
                "gradient-based" | "equilibration-based" | "none" => false,
                _ => return None,
            };
            all.ignore_if(!all.interpretation.is_scaled, "nlp_scaling_method")
        },
    },
    Key {
        name: "nlp_lower_bound_inf",
        rule: "a number",
        meaning: "A lower bound or limit of this or less is none (-1e19).",
        set: |all, value| store(&mut all.interpretation.no_bounds[0], number(value)),
    },
    Key {
        name: "nlp_upper_bound_inf",
        rule: "a number",
        meaning: "An upper bound or limit of this or more is none (1e19).",
        set: |all, value| store(&mut all.interpretation.no_bounds[1], number(value)),
    },
    Key {
        name: "accelerator",
        rule: "auto, none, eiqp, eqp, eqp_acp or implicit",
        meaning: "The subproblem that improves on the Cauchy step (auto).",
        set: |all, value| {
            let accelerator = match value {
                "auto" => Some(Accelerator::Auto),
                "none" => Some(Accelerator::None),
                "eiqp" => Some(Accelerator::Eiqp),
                "eqp" => Some(Accelerator::Eqp),
                "eqp_acp" => Some(Accelerator::EqpAcp),
                "implicit" => Some(Accelerator::Implicit),
                _ => None,
            };
            all.option(Options::accelerator, accelerator)
        },
    },
    Key {
        name: "predictor",
        rule: "hessian, diagonal or identity",
        meaning: "The matrix of the convex predictor subproblem (hessian).",
        set: |all, value| {
            let predictor = match value {
                "hessian" => Some(Predictor::Hessian),
                "diagonal" => Some(Predictor::Diagonal),
                "identity" => Some(Predictor::Identity),
                _ => None,
            };
            all.option(Options::predictor, predictor)
        },
    },
    Key {
        name: "curvature",
        rule: "auto, exact, gauss_newton or quasi_newton",
        meaning: "Where second derivatives come from (auto).",
        set: |all, value| {
            let curvature = match value {
                "auto" => Some(Curvature::Auto),
                "exact" => Some(Curvature::Exact),
                "gauss_newton" => Some(Curvature::GaussNewton),
                "quasi_newton" => Some(Curvature::QuasiNewton),
                _ => None,
            };
            all.option(Options::curvature, curvature)
        },
    },
    Key {
        name: "curvature",
        rule: "auto, exact, gauss_newton or quasi_newton",
        meaning: "What stands for the Hessian of the Lagrangian (auto).",
        set: |all, value| {
            let curvature = match value {
                "auto" => Some(Curvature::Auto),
                "exact" => Some(Curvature::Exact),
                "gauss_newton" => Some(Curvature::GaussNewton),
                "quasi_newton" => Some(Curvature::QuasiNewton),
                _ => None,
            };
            all.option(Options::curvature, curvature)
        },
    },
    Key {
        name: "fixed_penalty",
        rule: POSITIVE,
        meaning: "Minimizes the objective plus this many times the violation (off).",
        set: |all, value| all.option(Options::fixed_penalty, positive(value)),
    },
];

/// Second names that Ipopt's command takes.
const ALIASES: [(&str, &str); 2] = [("maxit", "max_iter"), ("outlev", "print_level")];

/// Other names that users try, from the Rust API and from other solvers.
const SYNONYMS: [(&str, &str); 6] = [
    ("tolerance", "tol"),
    ("max_iterations", "max_iter"),
    ("iteration_limit", "max_iter"),
    ("time_limit", "max_wall_time"),
    ("max_time", "max_wall_time"),
    ("verbose", "print_level"),
];

impl Settings {
    pub(crate) fn assign(&mut self, (given, value): Assignment<'_>) -> Result<(), String> {
        let name = given.to_lowercase();
        let key = key(&name);
        let bare = name.strip_prefix(RESTORATION).unwrap_or(&name);
        if self::key(bare).is_none() && !WITHOUT_EFFECT.split_whitespace().any(|it| it == bare) {
            return Err(unknown(given));
        }
        let rule = key.map_or(String::new(), |key| format!(": {}", key.rule));
        let value = value.ok_or_else(|| format!("the option `{given}` needs a value{rule}"))?;
        let Some(key) = key else {
            self.ignore_if(true, &name);
            return Ok(());
        };
        let text = if key.rule == PATH {
            value.into()
        } else {
            value.to_lowercase()
        };
        (key.set)(self, &text).ok_or_else(|| {
            format!(
                "the option `{given}` is `{value}`, but must be {}",
                key.rule
            )
        })
    }

    /// The solver's share.
    pub(crate) fn options(&self) -> Options {
        let limit = self.time_limits.into_iter().flatten().min();
        limit
            .into_iter()
            .fold(self.options.clone(), Options::time_limit)
    }

    fn option<T>(&mut self, set: fn(Options, T) -> Options, value: Option<T>) -> Option<()> {
        self.options = set(self.options.clone(), value?);
        Some(())
    }

    /// Pyomo gives each option twice, and the last value counts.
    fn ignore_if(&mut self, has_no_effect: bool, name: &str) -> Option<()> {
        self.ignored.retain(|known| known != name);
        self.ignored.extend(has_no_effect.then(|| name.to_owned()));
        Some(())
    }
}

fn key(name: &str) -> Option<&'static Key> {
    let alias = ALIASES.iter().find(|(alias, _)| *alias == name);
    let name = alias.map_or(name, |(_, name)| name);
    KEYS.iter().find(|key| key.name == name)
}

pub(crate) fn takes_path(name: &str) -> bool {
    let name = name.to_lowercase();
    LIBRARIES.contains(&&*name) || key(&name).is_some_and(|key| key.rule == PATH)
}

fn store<T>(place: &mut T, value: Option<T>) -> Option<()> {
    value.map(|value| *place = value)
}

/// Ipopt takes Fortran's `1d-8` too.
fn number(value: &str) -> Option<f64> {
    (value.replace('d', "e").parse().ok()).filter(|number: &f64| !number.is_nan())
}

fn positive(value: &str) -> Option<f64> {
    number(value).filter(|&number| number > 0.0 && number.is_finite())
}

/// Python writes `1e4` and `100.0` for numbers that a user means as whole.
fn whole(value: &str) -> Option<usize> {
    let number = number(value).filter(|&number| number >= 0.0 && number.fract() == 0.0)?;
    Some(number as usize)
}

fn seconds(value: &str) -> Option<Duration> {
    let seconds = number(value).filter(|&seconds| seconds >= 0.0)?;
    Some(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

fn is_silent(level: &str) -> Option<bool> {
    Some(whole(level).filter(|&level| level <= MAX_PRINT_LEVEL)? == 0)
}

fn is_yes(value: &str) -> Option<bool> {
    matches!(value, "yes" | "no").then_some(value == "yes")
}

/// The options, for a person to read.
pub(crate) fn list() -> String {
    let entry = |key: &Key| {
        format!(
            "  {:21}{}\n  {:21}Takes {}.\n",
            key.name, key.meaning, "", key.rule
        )
    };
    format!(
        "Options, with their defaults:\n{}\nIpopt's other options are accepted, and have no effect.",
        KEYS.iter().map(entry).collect::<String>()
    )
}

fn unknown(given: &str) -> String {
    /// A name is near if no more than one of this many of its letters is wrong.
    const LETTERS_PER_SLIP: usize = 4;
    let name = given.to_lowercase();
    let names = (KEYS.iter().map(|key| key.name)).chain(WITHOUT_EFFECT.split_whitespace());
    let spellings = names.map(|name| (name, name)).chain(SYNONYMS);
    let slips = spellings.map(|(spelling, key)| (strsim::osa_distance(&name, spelling), key));
    let advice = match slips.min_by_key(|&(slips, _)| slips) {
        Some((slips, key)) if slips <= (name.len() / LETTERS_PER_SLIP).max(1) => {
            format!("; did you mean `{key}`?")
        }
        _ => ".".into(),
    };
    format!("unknown option `{given}`{advice} `s2qp -=` lists the options")
}
