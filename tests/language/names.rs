//! Names: between a `macro_rules!` wrapper and its caller, and inside format strings.

use std::collections::HashMap;

use s2qp::nlp;
use s2qp_tests::assert_all_close;

macro_rules! assert_solves {
    ($model:expr, $x:expr) => {
        assert_all_close(&$model.solve().unwrap().x, &$x, 1e-7)
    };
}

#[test]
fn a_name_that_is_passed_alone_is_the_callers() {
    macro_rules! level {
        (expr $target:expr) => {
            nlp! { var x[2]; minimize sum((x[i] - $target)^2 for i in 0..2) }
        };
        (ident $target:ident) => {
            nlp! { var x[20]; x[i] == 2 * $target + i for i in 0..20 }
        };
    }
    let i = 7.0;
    assert_solves!(level!(expr i), [7.0; 2]);
    assert_solves!(level!(ident i), Vec::from_iter((14..34).map(f64::from)));
}

#[test]
fn a_loop_name_that_is_passed_in_is_not_the_wrappers() {
    macro_rules! table {
        ($j:ident) => {
            nlp! { var x[4]; x[2 * i + $j] == 10 * i + $j for i in 0..2, $j in 0..2 }
        };
    }
    assert_solves!(table!(i), [0.0, 1.0, 10.0, 11.0]);
}

#[test]
fn two_rust_values_of_one_spelling_stay_two() {
    macro_rules! check {
        ($($target:tt)*) => {
            let w = [10.0];
            assert_solves!(nlp! { var x[1]; x[0] == w[0] + $($target)* }, [13.0]);
        };
    }
    let w = [3.0];
    check!(w[0]);
}

#[test]
fn a_formula_that_is_passed_in_sees_the_wrappers_names() {
    macro_rules! fit {
        ($formula:expr; $objective:ident; $($rest:tt)*) => {
            nlp! {
                var x[2];
                let twice(v) = 2 * v;
                let cost = sum((x[t] - $formula)^2 for t in 0..2);
                minimize $objective;
                $($rest)*
            }
        };
    }
    let data = [1.0, 3.0];
    assert_solves!(fit!(twice(data[t]); cost;), [2.0, 6.0]);
    assert_solves!(fit!(t + 1; cost; twice(x[1]) <= 3), [1.0, 1.5]);
}

#[test]
fn a_format_string_sees_the_models_names() {
    let keys = ["p0", "p1", "00", "01", "{k}", "1-0", "1-1"];
    let price: HashMap<String, f64> = (1..)
        .zip(keys)
        .map(|(i, key)| (key.into(), i.into()))
        .collect();
    let (k, n) = (0_usize, 2_usize);
    assert_solves!(
        nlp! { var x[n]; x[k] == price[&format!("p{k}")] for k in 0..n },
        [1.0, 2.0]
    );
    assert_solves!(
        nlp! { var x[n]; let width = n; x[k] == price[&std::format!(r"{k:0width$}",)] for k in 0..n },
        [3.0, 4.0]
    );
    assert_solves!(
        nlp! { var x[n]; x[k] == price[&format!("{{k}}")] for k in 0..n },
        [5.0; 2]
    );
    assert_solves!(
        nlp! { var x[n]; x[k] == price[vec!["{k}"].remove(0)] for k in 0..n },
        [5.0; 2]
    );
    assert_solves!(
        nlp! { var x[n]; x[k] == price[&format!("p{k}", k = 1 - k)] for k in 0..n },
        [2.0, 1.0]
    );
    assert_solves!(
        nlp! { var x[n]; let outer = k + 1; x[k] == price[&format!("{}-{}", outer, format_args!("{k}"))] for k in 0..n },
        [6.0, 7.0]
    );
}

#[test]
fn a_format_string_sees_fields() {
    nlp! {
        struct Named { id: u32 }
        var x[1];
        x[0] == format!("{id}{id}").len();
    }
    assert_solves!(Named { id: 123 }, [6.0]);
}
