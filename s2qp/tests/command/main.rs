//! The `s2qp` command, run as a person and as a modelling system run it.

mod ipopt;

use std::path::Path;
use std::process::{Command, Output};

use tempfile::TempDir;

const HS71: &str = include_str!("../models/hs71.nl");
const SEGMENTS: &str = include_str!("../models/segments.nl");

/// The published solution of Hock and Schittkowski's problem 71.
const HS71_X: [f64; 4] = [1.0, 4.7429994, 3.8211503, 1.3794082];

/// A folder that holds `my model.nl`.
struct Folder(TempDir);

impl Folder {
    fn with(model: &str) -> Self {
        let folder = Self(
            tempfile::Builder::new()
                .prefix("s2qp ü ")
                .tempdir()
                .unwrap(),
        );
        folder.write("my model.nl", model);
        folder
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.0.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_s2qp"));
        command
            .current_dir(&self.0)
            .args(arguments)
            .env_remove("s2qp_options");
        command
    }

    fn run(&self, arguments: &[&str]) -> Run {
        self.command(arguments).output().unwrap().into()
    }

    fn solve(&self, options: &[&str]) -> Sol {
        let run = self.run(&[&["my model", "-AMPL"], options].concat());
        assert_eq!(run.code, 0, "{}", run.errors);
        let sol = self.sol();
        assert!(
            run.output.trim_end().ends_with(&sol.message),
            "the message is printed too"
        );
        sol
    }

    fn sol(&self) -> Sol {
        Sol::read(&self.0.path().join("my model.sol"))
    }
}

struct Run {
    code: i32,
    output: String,
    errors: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        Self {
            code: output.status.code().expect("no signal ended it"),
            output: String::from_utf8(output.stdout).unwrap(),
            errors: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

struct Sol {
    message: String,
    duals: Vec<f64>,
    x: Vec<f64>,
    objective: usize,
    code: u32,
    suffixes: String,
}

impl Sol {
    fn read(path: &Path) -> Self {
        let text = std::fs::read_to_string(path).unwrap();
        let (message, rest) = text.split_once("\n\nOptions\n3\n1\n1\n0\n").unwrap();
        assert!(
            !message.contains("\n\n") && message.contains(" iterations"),
            "{message}"
        );
        let (numbers, rest) = rest.split_once("objno ").unwrap();
        let (objective, rest) = rest.split_once(' ').unwrap();
        let (code, suffixes) = rest.split_once('\n').unwrap();
        let numbers: Vec<f64> = numbers.lines().map(|line| line.parse().unwrap()).collect();
        let (duals, x) = numbers[4..].split_at(numbers[1] as usize);
        assert_eq!(x.len(), numbers[3] as usize);
        Self {
            message: message.into(),
            duals: duals.into(),
            x: x.into(),
            objective: objective.parse().unwrap(),
            code: code.parse().unwrap(),
            suffixes: suffixes.into(),
        }
    }

    fn suffix(&self, name: &str) -> Vec<f64> {
        let lines = self
            .suffixes
            .split_once(&format!("{name}\n"))
            .unwrap()
            .1
            .lines();
        let mut values = vec![0.0; self.x.len()];
        for (index, value) in lines
            .take_while(|line| !line.starts_with("suffix"))
            .filter_map(|line| line.split_once(' '))
        {
            values[index.parse::<usize>().unwrap()] = value.parse().unwrap();
        }
        values
    }
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    let is_close = found
        .iter()
        .zip(expected)
        .all(|(a, b)| (a - b).abs() < 1e-5);
    assert!(
        is_close && found.len() == expected.len(),
        "{found:?} is not {expected:?}"
    );
}

#[track_caller]
fn assert_says(text: &str, words: &[&str]) {
    for word in words {
        assert!(text.contains(word), "`{word}` is not in:\n{text}");
    }
}

/// A model with one free variable, which starts at 1, and this objective.
fn minimizing(objective: &str) -> String {
    let header = "g3 1 1 0\n1 0 1 0 0\n0 1\n0 0\n0 1 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0";
    format!(
        "{header}\nO0 0\n{}\nx1\n0 1\nb\n3\n",
        objective.replace(' ', "\n")
    )
}

#[test]
fn an_optimum_comes_with_its_duals() {
    let sol = Folder::with(HS71).solve(&[]);
    assert_eq!(sol.code, 0);
    assert_says(&sol.message, &["optimal solution; objective 17.01401"]);
    assert_close(&sol.x, &HS71_X);
    assert_close(&sol.duals, &[0.5522937, -0.1614686]);
    assert_close(&sol.suffix("ipopt_zL_out"), &[1.0878712, 0.0, 0.0, 0.0]);
    assert_close(&sol.suffix("ipopt_zU_out"), &[0.0; 4]);
}

#[test]
fn duals_of_a_maximum_are_its_rates_of_change() {
    let sol = Folder::with(SEGMENTS).solve(&[]);
    assert_close(&sol.x, &[2.0, 1.0, 1.0]);
    assert_close(&sol.duals, &[1.0 / 3.0, 0.0]);
    assert_close(&sol.suffix("ipopt_zL_out"), &[0.0; 3]);
    assert_close(&sol.suffix("ipopt_zU_out"), &[0.0, 0.0, 2.0]);
}

#[test]
fn an_optimum_on_a_kink_is_exact() {
    let cases = [
        // The median of 2, 5 and 40.
        ("o54 3 o15 o1 v0 n2 o15 o1 v0 n5 o15 o1 v0 n40", 5.0),
        // max(x², 6 − x, −1) is least where the first two meet.
        ("o12 3 o77 v0 o1 n6 v0 n-1", 2.0),
        // −2 min(x, 7 − |x|).
        ("o2 n-2 o11 2 v0 o1 n7 o15 v0", 3.5),
        // The slopes −1, −0.5 and 2, which change at 3 and 4.
        ("o64 3 n-1 n3 n-0.5 n4 n2 v0", 4.0),
    ];
    for (objective, least) in cases {
        let sol = Folder::with(&minimizing(objective)).solve(&[]);
        assert_eq!(
            (sol.code, sol.x.len(), sol.duals.len()),
            (0, 1, 0),
            "{objective}"
        );
        assert_close(&sol.x, &[least]);
    }
}

#[test]
fn each_ending_has_its_code() {
    let code = |model: &str, options: &[&str]| Folder::with(model).solve(options).code;
    assert_eq!(code(&HS71.replace("2 25.0", "2 700.0"), &[]), 200);
    assert_eq!(code(&minimizing("v0"), &[]), 300);
    assert_eq!(code(HS71, &["max_iter=1"]), 400);
    assert_eq!(code(HS71, &["max_wall_time=0"]), 401);
    assert_eq!(code(&minimizing("o39 o1 n-1 o2 v0 v0"), &[]), 501);
    assert_eq!(code(&HS71.replacen("0 1.0 5.0", "0 5.0 1.0", 1), &[]), 503);
}

#[test]
fn no_iterations_leave_the_start() {
    let sol = Folder::with(HS71).solve(&["max_iter=0"]);
    assert_eq!((sol.code, sol.x), (400, vec![1.0, 5.0, 5.0, 1.0]));
    assert_says(&sol.message, &["; 0 iterations"]);
}

#[test]
fn primal_and_dual_starts_are_used() {
    let first = Folder::with(HS71).solve(&[]);
    let listed = |values: &[f64]| -> String {
        values
            .iter()
            .enumerate()
            .map(|(index, value)| format!("{index} {value}\n"))
            .collect()
    };
    let starts = format!("{HS71}x4\n{}d2\n{}", listed(&first.x), listed(&first.duals));
    assert_eq!(Folder::with(&starts).solve(&["max_iter=0"]).code, 0);
}

#[test]
fn options_come_in_every_spelling() {
    let folder = Folder::with(HS71);
    let all = [
        "tol=1e-9",
        "max_iter=1e3",
        "max_wall_time=1e300",
        "print_level=5",
        "predictor=\"hessian\"",
        "accelerator",
        "Auto",
        "fixed_penalty = 2",
    ];
    assert_close(&folder.solve(&all).x, &HS71_X);

    let with_environment = |arguments: &[&str]| {
        let mut command = folder.command(arguments);
        command.env("s2qp_options", " max_iter 0  tol=1e-7");
        assert!(command.output().unwrap().status.success());
        folder.sol().code
    };
    assert_eq!(with_environment(&["my model.nl", "-AMPL"]), 400);
    assert_eq!(
        with_environment(&["my model.nl", "-AMPL", "max_iter=50"]),
        0
    );
}

#[test]
fn bad_arguments_say_what_to_write() {
    let folder = Folder::with(HS71);
    let cases: [(&[&str], &str); 11] = [
        (
            &["my model", "max_itre=3"],
            "unknown option `max_itre`; did you mean `max_iter`?",
        ),
        (
            &["my model", "time_limit=3"],
            "did you mean `max_wall_time`?",
        ),
        (
            &["my model", "tol=-1"],
            "the option `tol` is `-1`, but must be a positive number",
        ),
        (&["my model", "tol=nan"], "must be a positive number"),
        (&["my model", "max_iter=2.5"], "must be a whole number"),
        (
            &["my model", "accelerator=fast"],
            "auto, none, eiqp, eqp, eqp_acp or implicit",
        ),
        (
            &["my model", "tol", "max_iter=3"],
            "the option `tol` needs a value",
        ),
        (&["my model", "--tol=1"], "unknown flag `--tol=1`"),
        (&["other"], "cannot read `other.nl`"),
        (&["."], "cannot read `.`"),
        (&[], "no model was given"),
    ];
    for (arguments, message) in cases {
        let run = folder.run(arguments);
        assert_eq!(run.code, 2);
        assert_says(&run.errors, &[message]);
    }
}

#[test]
fn a_bad_file_or_an_unwritable_answer_is_an_error() {
    let run = Folder::with(&HS71.replace("o54", "o99")).run(&["my model", "-AMPL"]);
    assert_eq!(run.code, 2);
    assert_says(
        &run.errors,
        &["`my model.nl`, line 20: unknown operator `o99`"],
    );

    let folder = Folder::with(HS71);
    std::fs::create_dir(folder.0.path().join("my model.sol")).unwrap();
    let run = folder.run(&["my model", "-AMPL"]);
    assert_eq!(run.code, 2);
    assert_says(&run.errors, &["cannot write `my model.sol`"]);
}

#[test]
fn it_describes_itself() {
    let folder = Folder::with(HS71);
    assert_eq!(
        folder.run(&["-v"]).output,
        concat!("s2qp ", env!("CARGO_PKG_VERSION"), "\n")
    );
    assert_says(
        &folder.run(&["--help"]).output,
        &["Usage", "-AMPL", "max_iter"],
    );
    assert_says(
        &folder.run(&["-="]).output,
        &["tol", "max_wall_time", "fixed_penalty"],
    );
}

#[test]
fn a_person_gets_the_log_and_names() {
    let folder = Folder::with(HS71);
    assert_says(
        &folder.run(&["my model.nl"]).output,
        &["17.01401", "x[3]", "c[1]"],
    );
    folder.write(
        "my model.col",
        "\u{feff}side[a]\r\nside[b]\r\nside[c]\r\nhöhe",
    );
    folder.write("my model.row", "volume\nsphere\ncost\n");
    let run = folder.run(&["my model.nl"]);
    assert_eq!(run.code, 0);
    assert_says(&run.output, &["side[a]", "höhe", "volume", "sphere"]);
    assert!(folder.run(&["my model.nl", "print_level=0"]).output.len() < run.output.len());
    assert!(!folder.0.path().join("my model.sol").exists());

    folder.write("my model.nl", &HS71.replace("2 25.0", "2 700.0"));
    let run = folder.run(&["my model.nl"]);
    assert_eq!(run.code, 1);
    assert_says(&run.errors, &["infeasible", "`volume`"]);
}

#[test]
fn a_dense_hessian_is_refused() {
    let count = 200_000;
    let sum: String = (0..count).map(|j| format!(" v{j}")).collect();
    let model = minimizing(&format!("o5 o54 {count}{sum} n2"));
    let model = model.replacen("\n1 0 1", &format!("\n{count} 0 1"), 1) + &"3\n".repeat(count - 1);
    let sol = Folder::with(&model).solve(&[]);
    assert_eq!(sol.code, 502);
    assert_says(&sol.message, &["dense", "the objective", "200000"]);
}

#[cfg(target_os = "linux")]
#[test]
fn memory_that_runs_out_is_too_large() {
    let terms = 300_000;
    let folder = Folder::with(&minimizing(&format!(
        "o54 {terms}{}",
        " o5 o1 v0 n2 n2".repeat(terms)
    )));
    let code_within = |megabytes: usize| {
        let script = format!(
            "ulimit -v {}; exec \"$0\" 'my model' -AMPL max_iter=0",
            megabytes << 10
        );
        let mut shell = Command::new("sh");
        shell
            .args(["-c", &script, env!("CARGO_BIN_EXE_s2qp")])
            .current_dir(&folder.0);
        let run = Run::from(shell.output().unwrap());
        assert_eq!(run.code, 0, "{}", run.errors);
        folder.sol().code
    };
    assert_eq!(code_within(12), 502);
    let codes = (20..200).step_by(12).map(code_within);
    assert_eq!(codes.into_iter().find(|&code| code != 502), Some(400));
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_with_the_point_so_far() {
    use std::io::{BufRead, BufReader};
    use std::process::Stdio;

    // This solve has more lines to log than a pipe holds, so it cannot end before they are read.
    let folder = Folder::with(&minimizing("o2 n1e-3 o5 o1 v0 n1e3 n4"));
    let slow = [
        "predictor=identity",
        "accelerator=none",
        "fixed_penalty=1",
        "tol=1e-15",
        "max_iter=1e6",
    ];
    let mut command =
        folder.command(&[&["my model", "-AMPL", "print_level=1"][..], &slow].concat());
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    lines.nth(5).unwrap().unwrap();
    let kill = format!("kill -INT {}", child.id());
    assert!(
        Command::new("sh")
            .args(["-c", &kill])
            .status()
            .unwrap()
            .success()
    );
    lines.for_each(drop);
    assert!(child.wait().unwrap().success());
    let sol = folder.sol();
    assert_eq!(sol.code, 402);
    assert!(sol.x[0] > 1.0);
}

#[test]
fn an_optimum_within_round_off_is_optimal() {
    // 1e10 (x² − 2)², whose slope at the number nearest to √2 is 2.5e-5.
    let sol = Folder::with(&minimizing("o2 n1e10 o5 o0 o5 v0 n2 n-2 n2")).solve(&[]);
    assert_eq!(sol.code, 0);
    assert_close(&sol.x, &[std::f64::consts::SQRT_2]);
}
