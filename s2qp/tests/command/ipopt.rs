//! What scripts that were written for Ipopt, or for any of AMPL's solvers, rely on.

use super::{Folder, HS71, HS71_X, Run, assert_close, assert_says, minimizing};

const ITERATION_LIMIT: u32 = 400;

/// The lines that Pyomo takes for iterations.
fn iterations(log: &str) -> Vec<Vec<f64>> {
    let numbers = |line: &str| {
        line.split_whitespace()
            .map(|word| word.parse().unwrap())
            .collect()
    };
    let opens_with_digit =
        |line: &&str| line.trim_start().starts_with(|c: char| c.is_ascii_digit());
    log.lines().filter(opens_with_digit).map(numbers).collect()
}

#[test]
fn the_log_is_shown_and_the_message_comes_last() {
    let folder = Folder::with(HS71);
    let output = folder.run(&["my model", "-AMPL"]).output;
    let lines = iterations(&output);
    assert!(lines.iter().all(|numbers| numbers.len() == 9));
    assert_close(
        &[lines[0][1], lines[lines.len() - 1][1]],
        &[16.0, 17.0140173],
    );
    assert_says(
        &output,
        &[&format!("Number of Iterations....: {}\n", lines.len() - 1)],
    );
    assert_says(
        output.lines().last().unwrap(),
        &["s2qp", "optimal solution"],
    );
    assert!(!output.to_lowercase().contains("ipopt"));

    for silence in ["print_level=0", "outlev=0", "suppress_all_output=yes"] {
        let output = folder
            .run(&["my model", "-AMPL", "hsllib=my libraries/hsl.so", silence])
            .output;
        assert_eq!(output.trim_end(), folder.sol().message);
    }
}

#[test]
fn options_without_effect_are_listed_once() {
    let folder = Folder::with(HS71);
    let options = [
        "linear_solver=ma57",
        "Mu_Init",
        "1d-3",
        "tol=1D-9",
        "resto.max_iter=0",
        "hessian_approximation=\"limited-memory\"",
        "linear_solver=mumps",
    ];
    let run = folder.run(&[&["my model", "-AMPL"][..], &options].concat());
    assert_says(
        &run.output,
        &["no effect here: mu_init, resto.max_iter, hessian_approximation, linear_solver.\n"],
    );
    assert_close(&folder.sol().x, &HS71_X);
}

#[test]
fn only_the_key_curvature_changes_the_hessian() {
    let folder = Folder::with(HS71);
    let exact = folder.solve(&["curvature=exact"]).x;
    assert_eq!(
        folder.solve(&["hessian_approximation=limited-memory"]).x,
        exact
    );
    let updated = folder.solve(&["curvature=quasi_newton"]).x;
    assert_ne!(updated, exact);
    assert_close(&updated, &HS71_X);
}

#[test]
fn only_a_near_name_is_suggested() {
    let errors = |option| Folder::with(HS71).run(&["my model", option]).errors;
    assert_says(
        &errors("linear_sovler=ma27"),
        &["did you mean `linear_solver`?"],
    );
    assert_says(
        &errors("mip_gap=0.1"),
        &["unknown option `mip_gap`. `s2qp -=`"],
    );
    assert_says(&errors("mu_init"), &["the option `mu_init` needs a value"]);
}

#[test]
fn the_lesser_time_limit_counts() {
    let code = |options: &[&str]| Folder::with(HS71).solve(options).code;
    assert_eq!(code(&["max_cpu_time=0", "max_wall_time=100"]), 401);
    assert_eq!(code(&["max_cpu_time=0", "max_cpu_time=100"]), 0);
}

/// A model with no objective and one free variable, which starts at 3, and this expression equal to 0.
fn root_of(expression: &str, suffixes: &str) -> Folder {
    let header = "g3 1 1 0\n1 1 0 0 1\n1 0\n0 0\n1 0 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0";
    let expression = expression.replace(' ', "\n");
    Folder::with(&format!(
        "{header}\n{suffixes}C0\n{expression}\nx1\n0 3\nr\n4 0\nb\n3\n"
    ))
}

#[test]
fn the_violation_can_be_held_under_a_loose_tolerance() {
    // Newton's method nears the double root of (x − 1)² slowly.
    let folder = root_of("o5 o1 v0 n1 n2", "");
    let violation = |options: &[&str]| (folder.solve(options).x[0] - 1.0).powi(2);
    assert!(violation(&["tol=1e-2"]) > 1e-10);
    assert!(violation(&["tol=1e-2", "constr_viol_tol=1e-10"]) <= 1e-10);

    // The square of no floating-point number is 2.
    let sol = root_of("o1 o2 v0 v0 n2", "").solve(&["constr_viol_tol=1e-20"]);
    assert_eq!(sol.code, 100);
    assert_close(&sol.x, &[std::f64::consts::SQRT_2]);
}

#[test]
fn scaling_factors_count_only_under_user_scaling() {
    // From afar, x² = 1e-24 looks like x² = 0.
    let factors = "S4 1 scaling_factor\n0 1e12\nS5 1 scaling_factor\n0 1e24\n";
    let root =
        |suffixes, options: &[&str]| root_of("o1 o2 v0 v0 n1e-24", suffixes).solve(options).x[0];
    assert_close(
        &[1e12 * root(factors, &["nlp_scaling_method=user-scaling"])],
        &[1.0],
    );
    assert_eq!(root(factors, &[]), root("", &[]));

    let folder = root_of("v0", "S4 1 scaling_factor\n0 -1\n");
    let run = folder.run(&["my model", "nlp_scaling_method=user-scaling"]);
    assert_says(
        &run.errors,
        &["line 12: the `scaling_factor` of variable 0 is -1"],
    );
}

#[test]
fn the_output_file_gets_the_log() {
    let folder = Folder::with(HS71);
    let logged = |options: &[&str]| {
        let message = folder
            .solve(&[&["output_file=My Log.txt"], options].concat())
            .message;
        let text = folder.read("My Log.txt");
        assert!(text.trim_end().ends_with(&message));
        iterations(&text).len()
    };
    assert_eq!(logged(&["max_iter=2", "print_level=0"]), 3);
    assert_eq!(logged(&["maxit=1", "file_append=yes"]), 5);
    assert_eq!(logged(&["file_print_level=0"]), 0);

    let run = folder.run(&["my model", "output_file=nowhere/log"]);
    assert_eq!(run.code, 2);
    assert_says(&run.errors, &["cannot write `nowhere/log`"]);
}

#[test]
fn a_file_of_options_overrides_the_command_line() {
    let folder = Folder::with(HS71);
    folder.write(
        "my options",
        "\u{feff}# Größe\r\n\r\nmu_strategy adaptive # why not\r\nmax_iter\t2",
    );
    for option in [
        "option_file_name=my options",
        "option_file_name=\"my options\"",
    ] {
        assert_eq!(
            folder.solve(&[option, "max_iter=100"]).code,
            ITERATION_LIMIT
        );
    }
    let errors = |option| folder.run(&["my model", option]).errors;
    assert_says(
        &errors("option_file_name=none"),
        &["cannot read the options in `none`"],
    );
    folder.write("bad", "max_itre 2");
    assert_says(
        &errors("option_file_name=bad"),
        &["in `bad`: unknown option `max_itre`"],
    );
}

#[cfg(unix)]
#[test]
fn ipopts_own_file_is_read_only_under_its_name() {
    let folder = Folder::with(HS71);
    folder.write("ipopt.opt", "max_iter 2\n");
    assert_says(
        &folder.run(&["my model", "-AMPL"]).output,
        &["`ipopt.opt` was not read"],
    );
    assert_eq!(folder.sol().code, 0);

    let link = folder.0.path().join("ipopt");
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_s2qp"), &link).unwrap();
    let code = |options: &[&str], environment: &str| {
        let mut command = std::process::Command::new(&link);
        command
            .current_dir(&folder.0)
            .env("ipopt_options", environment);
        let run = Run::from(
            command
                .args(["my model", "-AMPL"])
                .args(options)
                .output()
                .unwrap(),
        );
        assert!(run.code == 0 && !run.output.contains("not read"));
        folder.sol().code
    };
    assert_eq!(code(&[], ""), ITERATION_LIMIT);
    assert_eq!(code(&["option_file_name="], ""), 0);
    assert_eq!(code(&["option_file_name="], "max_iter=1"), ITERATION_LIMIT);
}

#[test]
fn one_of_several_objectives_is_taken_and_named() {
    // The least (x − 2)², and the greatest −(x − 3)².
    let model = minimizing("o5 o1 v0 n2 n2").replace("1 0 1 0 0", "1 0 2 0 0");
    let folder = Folder::with(&(model + "O1 1\no16\no5\no1\nv0\nn3\nn2\n"));
    let first = folder.solve(&[]);
    assert_says(
        &first.message,
        &["of the 2 objectives in the file, this is number 1 ("],
    );
    folder.write("my model.row", "near\nfar\n");
    let second = folder.solve(&["objno=2"]);
    assert_says(&second.message, &["number 2, `far`"]);
    assert_eq!((first.objective, second.objective), (0, 1));
    assert_close(
        &[first.x[0], second.x[0], folder.solve(&["objno=0"]).x[0]],
        &[2.0, 3.0, 1.0],
    );
    assert_says(&folder.run(&["my model"]).output, &["number 1, `near`"]);
    assert_says(
        &folder.run(&["my model", "objno=3"]).errors,
        &["`objno` is 3, but must be at most 2"],
    );
}

#[test]
fn options_can_turn_the_objective_and_drop_bounds() {
    let folder = Folder::with(&minimizing("v0").replace("b\n3", "b\n0 -4 50"));
    assert_close(&folder.solve(&["obj_scaling_factor=10"]).x, &[-4.0]);
    assert_close(&folder.solve(&["obj_scaling_factor=-1"]).x, &[50.0]);
    assert_eq!(folder.solve(&["nlp_lower_bound_inf=-4"]).code, 300);
    assert_eq!(
        folder
            .solve(&["obj_scaling_factor=-1", "nlp_upper_bound_inf=40"])
            .code,
        300
    );
}

#[test]
fn the_headers_options_are_echoed() {
    for (header, echo) in [
        (
            "g9 4 1 0 4 20081213 0 4 0 240",
            "9 4 1 0 4 20081213 0 4 0 240 2 2 4 4",
        ),
        ("g3 1 3 0 0.25", "5 1 3 0 2 2 4 4 0.25"),
        ("g", "3 1 1 0 2 2 4 4"),
    ] {
        let folder = Folder::with(&format!("{header}\n{}", HS71.split_once('\n').unwrap().1));
        folder.run(&["my model", "-AMPL"]);
        let echo = format!("\nOptions\n{}\n", echo.replace(' ', "\n"));
        assert_says(&folder.read("my model.sol"), &[&echo]);
    }
}

#[test]
fn a_sol_file_can_be_had_by_hand() {
    for (arguments, file) in [
        (&["-s", "my model"][..], "my model.sol"),
        (&["my model", "wantsol=1"], "my model.sol"),
        (&["-oanswer", "my model"], "answer"),
        (&["-o", "answer", "my model", "-AMPL"], "answer"),
    ] {
        let folder = Folder::with(HS71);
        assert_eq!(folder.run(arguments).code, 0);
        assert_says(&folder.read(file), &["objno 0 0"]);
        assert_eq!(folder.0.path().read_dir().unwrap().count(), 2);
    }
    let output = Folder::with(HS71)
        .run(&["my model", "wantsol=14", "print_level=0"])
        .output;
    assert!(
        output.starts_with("\nvariable value\nx[0] 1.0\nx[1] 4.74299"),
        "{output}"
    );
    assert_says(&output, &["constraint dual\nc[0] 0.55229"]);
}

#[test]
fn a_stall_does_not_blame_derivatives_that_nobody_wrote() {
    // Its infimum lies at a jump: if x > 0.7 then x else 2 − x.
    let sol = Folder::with(&minimizing("o35 o29 v0 n0.7 v0 o1 n2 v0")).solve(&[]);
    assert_says(&sol.message, &["stalled", "not smooth"]);
    assert!(!sol.message.contains("hand-written"));
}
