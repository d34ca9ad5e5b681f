//! The checks that wait until a model is recorded.

use s2qp::{Real, nlp};

macro_rules! refused {
    ($expected:literal; $($model:tt)*) => {
        let message = nlp! { $($model)* }.solve().unwrap_err().to_string();
        assert!(message.contains($expected), "{message}");
    };
}

fn pair<T: Real>(x: T) -> [T; 2] {
    [x, x]
}

#[test]
fn an_index_below_zero_is_an_error_and_no_panic() {
    let n: usize = 3;
    refused!("`x[-1]`"; var x[n]; x[k - 1] >= 0 for k in 0..n);
    refused!("`x[-1]`"; var x[n]; let before(k) = k - 1; x[before(k)] >= 0 for k in 0..n);
    refused!("`x[-1]`"; var x[n]; let before(k) = k / 2 - 1; x[before(k)] >= 0 for k in 0..n);
    refused!("`x[-2]`"; var x[3]; minimize sum(x[2 * (k - 1)] for k in 0..3));
}

#[test]
fn a_division_does_not_hide_an_index_below_zero() {
    let n: usize = 5;
    refused!("`-1 % 5`"; var x[n]; x[(k - 1) % n] >= 0 for k in 0..n);
    refused!("`-1 % 5`"; var x[n]; let before(k) = k - 1; x[before(k) % n + 1] >= 0 for k in 0..n);
    refused!("`-1 / 2`"; var x[n]; x[(k - 1) / 2 % n] >= 0 for k in 0..n);
    refused!("`5 % 0`"; var x[n]; x[n % k] >= 0 for k in 0..n);
    refused!("`x[-1]`"; var x[n]; x[(k - 1).min(3)] >= 0 for k in 0..n);
}

#[test]
fn an_index_may_pass_below_zero_on_its_way() {
    let n: usize = 5;
    let model = nlp! {
        var x[n];
        minimize sum(x[(k - 1 + n) % n] + 2 * x[(k - 2).rem_euclid(n)] + 4 * x[(k - 1).max(0)] for k in 0..1);
    };
    let gradient = model.derivatives(&[0.0; 5], &[]).unwrap().gradient;
    assert_eq!(gradient.as_slice(), [4.0, 0.0, 0.0, 2.0, 1.0]);
}

#[test]
fn a_remainder_makes_its_whole_product_rusts() {
    let n = 6;
    let model = nlp! { var x; minimize x + 1 / 2 * n % 4; };
    assert_eq!(model.derivatives(&[0.0], &[]).unwrap().objective, 0.0);
}

#[test]
fn each_dimension_is_checked_by_itself() {
    let n: usize = 3;
    refused!("`x[0][3]`"; var x[n][n]; minimize x[0][n]);
    refused!("`x[3]`"; var x[n][n]; let unused(row) = x[0][0]; minimize unused(x[n]));
}

#[test]
fn a_let_with_variables_is_evaluated_where_it_stands() {
    refused!("`x[-1]`"; var x[2]; for k in 0..2 { let before = x[k - 1]; before >= 0 if k > 0; });
}

#[test]
fn an_index_of_a_computed_array_is_checked() {
    let (k, data) = (2_usize, [1.0, 2.0]);
    refused!("`v`"; var x; let v = [x, x^2]; minimize v[k]);
    refused!("`pair(x)`"; var x; minimize pair(x)[k]);
    refused!("`(2 * data)`"; var x; minimize x * (2 * data)[k]);
    refused!("`[1, 2]`"; var x; minimize x * [1, 2][k - 3]);
}

#[test]
fn the_length_of_a_bound_or_a_start_is_checked() {
    let (n, data) = (3_usize, [1.0, 2.0]);
    refused!("lower bound of `x`"; var x[3] in data..; minimize x[0]);
    refused!("upper bound of `x`"; var x[n] in ..=data.to_vec(); minimize x[0]);
    refused!("start of `x`"; var x[2][n], start [1, 2]; minimize x[0][0]);
}

#[test]
fn a_size_may_not_be_negative_or_overflow() {
    let (none, huge) = (0_usize, usize::MAX);
    refused!("negative"; var x[none - 1]; minimize x[0]);
    refused!("too large"; var x[huge * huge * huge + 1]; minimize x[0]);
}

#[test]
#[should_panic(expected = "index out of bounds")]
fn indexing_data_panics_as_in_rust() {
    let data = Vec::from([1.0]);
    let _ = nlp! { var x; minimize data[1] * x; }.solve();
}
