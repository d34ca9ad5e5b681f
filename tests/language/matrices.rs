//! Vectors and matrices, with sizes that the macro knows, that rustc knows, and that only a run does.

use s2qp::nalgebra::{DMatrix, DVector, Matrix2x3, SMatrix, SVector, Vector3};
use s2qp::{Real, Solver, Status, nlp};
use s2qp_tests::assert_close;

use crate::oracle::{Dual, DualNum, point, real};

const A: [[f64; 3]; 2] = [[1.0, -2.0, 0.5], [3.0, 0.25, -1.0]];
const D: [f64; 3] = [0.5, -1.5, 2.0];

fn reals(numbers: &[f64]) -> Vec<Dual> {
    numbers.iter().copied().map(real).collect()
}

fn dot(a: &[Dual], b: &[Dual]) -> Dual {
    a.iter().zip(b).map(|(&a, &b)| a * b).sum()
}

fn each(a: &[Dual], function: impl Fn(usize, Dual) -> Dual) -> Vec<Dual> {
    (a.iter().enumerate())
        .map(|(i, &a)| function(i, a))
        .collect()
}

/// A v.
fn times(v: &[Dual]) -> Vec<Dual> {
    A.iter().map(|row| dot(&reals(row), v)).collect()
}

/// vᵀ A.
fn turned(v: &[Dual]) -> Vec<Dual> {
    (0..3).map(|j| v[0] * A[0][j] + v[1] * A[1][j]).collect()
}

/// One model, for every way to give its sizes and its data.
macro_rules! check_vectors {
    ([$($two:tt)*] [$($three:tt)*], $a:expr, $d:expr) => {{
        let (a, d) = ($a, $d);
        let model = nlp! {
            var y[$($two)*], x[$($three)*];
            let e = x - d;
            minimize y @ a @ e + sum(exp(x / 2) .* d) + dot(e, x) + norm(a @ x) + d @ x^3;
            subject to
                a @ sin(x) - 2 * y == 0;
                x ./ d + 1 ./ x <= y @ a;
                [..y, y[0] * x[2], ..x[1..]] .* [..d, 1, 2] >= 0;
                (a @ e)[1] * e[0] + product(x) + max(x .* d) <= a @ d @ y;
        };
        agree!(model, point(5), vectors);
    }};
}

fn vectors(all: &[Dual]) -> Vec<Dual> {
    let (y, x) = all.split_at(2);
    let e = each(x, |i, x| x - D[i]);
    let image = times(x);
    let objective = dot(y, &times(&e))
        + dot(&each(x, |_, x| (x / 2.0).exp()), &reals(&D))
        + dot(&e, x)
        + dot(&image, &image).sqrt()
        + dot(&reals(&D), &each(x, |_, x| x.powi(3)));
    let last = times(&e)[1] * e[0] + x[0] * x[1] * x[2] + x[2] * D[2] - dot(&times(&reals(&D)), y);
    [
        vec![objective],
        each(&times(&each(x, |_, x| x.sin())), |i, row| row - y[i] * 2.0),
        each(x, |i, x| x / D[i] + x.recip() - turned(y)[i]),
        vec![
            y[0] * D[0],
            y[1] * D[1],
            y[0] * x[2] * D[2],
            x[1],
            x[2] * 2.0,
        ],
        vec![last],
    ]
    .concat()
}

#[test]
fn the_same_forms_work_for_every_kind_of_size_and_of_data() {
    const TWO: usize = 2;
    const THREE: usize = 3;
    let (two, three) = (2_usize, 3_usize);
    let fixed = Matrix2x3::from_fn(|i, j| A[i][j]);
    let dynamic = DMatrix::from_fn(2, 3, |i, j| A[i][j]);
    let rows: Vec<Vec<f64>> = A.iter().map(|row| row.to_vec()).collect();
    check_vectors!([2][3], A, D);
    check_vectors!([2][3], &dynamic, D.to_vec());
    check_vectors!([const TWO] [const THREE], fixed, Vector3::from(D));
    check_vectors!([two][three], rows, &D[..]);
    check_vectors!([two][3], A.to_vec(), &DVector::from_row_slice(&D));
}

#[test]
fn matrices_of_variables() {
    let (two, three) = (2_usize, 3_usize);
    let model = nlp! {
        var m[two][three], t[2][2][three];
        let gram = m @ m.transpose();
        minimize sum((m - A)^2) + gram[0][1] * (t[1] @ D)[0] + norm(m);
        subject to
            sum(t[k] .* m for k in 0..two) + A >= 2 * m;
            (A @ m.transpose())[1] <= m[1..][0][..2];
    };
    agree!(model, point(18), |x: &[Dual]| {
        let row = |i: usize| &x[3 * i..][..3];
        let apart: Dual = (0..6).map(|k| (x[k] - A[k / 3][k % 3]).powi(2)).sum();
        let norm = dot(&x[..6], &x[..6]).sqrt();
        let mut all = vec![apart + dot(row(0), row(1)) * dot(row(4), &reals(&D)) + norm];
        all.extend((0..6).map(|k| (x[6 + k] + x[12 + k] - 2.0) * x[k] + A[k / 3][k % 3]));
        all.extend((0..2).map(|j| times(row(j))[1] - row(1)[j]));
        all
    });
}

#[test]
fn matrices_that_are_written_out() {
    let (n, p) = (2_usize, vec![0.5, 2.0]);
    let model = nlp! {
        var angle, v[n], w[2];
        let turn = [[cos(angle), -sin(angle)], [sin(angle), cos(angle)]];
        let step = [[1, 1 / 2], [0, 1]];
        minimize w @ turn @ v + (turn.transpose() @ p)[1] + sum((step @ step)[0][j] * v[j] for j in 0..n);
        subject to
            step @ w == turn[n - 1];
            [v[0..2], w] @ turn >= 0;
    };
    agree!(model, point(5), |x: &[Dual]| {
        let ((sin, cos), v, w) = (x[0].sin_cos(), &x[1..3], &x[3..]);
        let back = |u: &[Dual]| [cos * u[0] + sin * u[1], cos * u[1] - sin * u[0]];
        let objective = dot(&back(w), v) + back(&reals(&p))[1] + v[0] + v[1];
        [
            [objective].as_slice(),
            &[w[0] + w[1] / 2.0 - sin, w[1] - cos],
            &back(v),
            &back(w),
        ]
        .concat()
    });
}

#[test]
fn slices_take_any_range() {
    fn ends<T: Real>([a, b]: [T; 2]) -> [T; 3] {
        [a * b, a, b]
    }
    let (n, data) = (20_usize, Vector3::from(D));
    let model = nlp! {
        var x[20], y[n];
        let middle = 1..=2;
        minimize ends(x[18..])[..2] @ y[middle] + sum(y[n - 2..] .* data[1..]) + sum(x[..] .* y);
        subject to (x + y)[k..k + 2] >= &D[..2] for k in 0..2;
    };
    agree!(model, point(40), |all: &[Dual]| {
        let (x, y) = all.split_at(20);
        let objective =
            x[18] * x[19] * y[1] + x[18] * y[2] + y[18] * D[1] + y[19] * D[2] + dot(x, y);
        [
            objective,
            x[0] + y[0],
            x[1] + y[1],
            x[1] + y[1],
            x[2] + y[2],
        ]
    });
}

#[test]
fn a_vector_of_any_size_goes_to_a_rust_function_as_a_slice() {
    fn apart<T: Real>(a: &[T], b: &[T]) -> T {
        a.iter().copied().product::<T>() - b.iter().copied().sum::<T>()
    }
    fn determinant<T: Real>([[a, b], [c, d]]: &[[T; 2]; 2]) -> T {
        *a * *d - *b * *c
    }
    let n: usize = 3;
    let model = nlp! {
        var w[n], m[2][2];
        minimize apart(&w, &m[0]) + determinant(&m);
        subject to apart(&w[..k], &(2 * w[k..])) >= 0 for k in 0..n;
    };
    agree!(model, point(7), |x: &[Dual]| {
        let objective = apart(&x[..3], &x[3..5]) + x[3] * x[6] - x[4] * x[5];
        let rows = (0..n).map(|k| apart(&x[..k], &each(&x[k..3], |_, x| x * 2.0)));
        Vec::from_iter([objective].into_iter().chain(rows))
    });
}

#[test]
fn the_code_for_a_long_vector_grows_with_the_text_alone() {
    let model = nlp! {
        var x[1000];
        let a(v) = v * v[0] + v;
        let b(v) = a(a(a(a(a(a(a(a(v))))))));
        subject to b(b(x)) == 0;
    };
    let mut x = [0.0; 1000];
    x[999] = 2.0;
    assert_eq!(model.derivatives(&x, &x).unwrap().constraints[999], 2.0);
}

#[test]
fn the_type_of_data_may_be_inferred_from_a_later_use() {
    let n: usize = 2;
    let nearest = |target, limit, start, scale| {
        let model = nlp! {
            var x[2], start start;
            minimize norm(scale * (x - target))^2;
            subject to cap: x <= limit; sum(scale * x[i] for i in 0..n) <= limit * 9;
        };
        model.solve().unwrap().x[1]
    };
    assert_close(nearest([1.0, 5.0], 3, vec![0.5; 2], 2.0), 3.0, 1e-7);
}

#[test]
fn a_sum_of_no_vectors_fits_any_size() {
    let (n, none) = (2_usize, Vec::<Vec<f64>>::new());
    let model = nlp! {
        var x[n][n];
        subject to
            x[k] == sum(x[j]^2 for j in 0..k) + sum(row for row in &none) for k in 0..n;
            none @ x[0] <= 1;
            (if n > 1 { x[0] } else { x[1] }) >= if n > 5 { D[..2] } else { A[0][1..] };
    };
    agree!(model, point(4), |x: &[Dual]| {
        [
            real(0.0),
            x[0],
            x[1],
            x[2] - x[0] * x[0],
            x[3] - x[1] * x[1],
            x[0],
            x[1],
        ]
    });
}

#[test]
fn a_field_has_the_shape_that_shows() {
    const N: usize = 3;
    let (n, wanted) = (2_usize, vec![1.0, 2.0]);
    let solution = nlp! {
        var x[n][const N], y[n], one[n - 1], plain[n][N];
        minimize sum(x^2) + y @ y + one @ one + sum(plain^2);
        subject to
            first: x[0] >= D;
            whole: x <= 9;
            free: y >= wanted;
            single: one >= 2;
            marked[..]: A @ x[1] <= 5;
            ragged: y[..k] <= 7 for k in 0..=n;
        output pair: x[0][1..3];
        output image[..]: A @ D;
        output gram[..][..]: A @ x.transpose();
        output table: [[y[0], 1, 2], [y[1], 3, 4]];
        output heads: y[..k] for k in 0..=n;
    }
    .solve()
    .unwrap();
    let _: (&Vec<[f64; N]>, &Vec<Vec<f64>>) = (&solution.x, &solution.plain);
    let duals = solution.duals();
    let (first, whole, free): ([f64; N], &Vec<[f64; N]>, &Vec<f64>) =
        (duals.first, &duals.whole, &duals.free);
    assert_close(first[2], 4.0, 1e-6);
    assert_close(free[1], 4.0, 1e-6);
    assert_close(duals.single[0], 4.0, 1e-6);
    assert_eq!((whole.len(), &duals.marked), (2, &vec![0.0; 2]));
    assert_eq!(duals.ragged, [vec![], vec![0.0], vec![0.0; 2]]);

    let (pair, table): ([f64; 2], &Vec<[f64; 3]>) = (solution.pair, &solution.table);
    assert_close(pair[1], 2.0, 1e-6);
    assert_eq!((table[1][2], &solution.image), (4.0, &vec![4.5, -0.875]));
    assert_close(solution.gram[1][0], -0.5, 1e-6);
    assert_close(solution.heads[2][1], 2.0, 1e-6);
    let shown = solution.to_string();
    assert!(
        ["ragged[2][1]", "whole[1][2]", "heads[1][0]"]
            .iter()
            .all(|name| shown.contains(name))
    );
}

nlp! {
    /// With one input, `b` still is a matrix, because its 1 is a const generic.
    struct Plant<const NX: usize, const NU: usize> {
        b: SMatrix<f64, NX, NU>,
        goal: SVector<f64, NX>,
    }

    var u[1][const NU];
    minimize norm(b @ u[0] - goal)^2;
}

#[test]
fn a_size_may_be_a_const_generic() {
    let plant = Plant {
        b: Vector3::new(1.0, 2.0, 2.0),
        goal: Vector3::new(1.0, 0.0, 4.0),
    };
    let [only]: [f64; 1] = plant.solve().unwrap().u[0];
    assert_close(only, 1.0, 1e-7);
}

#[test]
fn a_bound_may_be_a_slice_of_anything_that_rust_can_slice() {
    let floor: std::rc::Rc<[f64]> = D.into();
    let model = nlp! {
        var x[2] in floor[1..]..;
        minimize sum(x);
    };
    assert_eq!(model.solve().unwrap().x, D[1..]);
}

#[test]
fn a_matrix_may_be_a_bound_or_a_start() {
    let (two, three) = (2_usize, 3_usize);
    let floor = DMatrix::from_fn(2, 3, |i, j| A[i][j]);
    let model = nlp! {
        var m[two][three] in floor.., start 2 * floor;
        minimize sum(m);
    };
    assert_eq!(model.solve().unwrap().m, A);
}

nlp! {
    struct Sizes { a: Vec<Vec<f64>>, b: Vec<f64>, c: Vec<f64>, end: usize }

    var x[a.len()];
    let apart = x - c;
    minimize apart @ apart;
    subject to
        limit[..]: a @ x <= b;
        head: x[..end] <= 1;
}

#[test]
fn sizes_that_do_not_fit_are_named() {
    let check = |change: fn(&mut Sizes), wanted: &str| {
        let (a, b) = (vec![vec![1.0; 2]; 2], vec![1.0; 2]);
        let mut solver = Solver::new(Sizes {
            a,
            c: b.clone(),
            b,
            end: 2,
        });
        solver.solve().unwrap();
        change(solver.problem_mut());
        let error = solver.solve().unwrap_err();
        assert_eq!(error.status(), Status::InvalidModel);
        assert!(error.to_string().starts_with(wanted), "{error}");
    };
    check(
        |model| model.b.push(0.0),
        "in `limit`: the sizes do not fit: a vector of size 2 meets a vector of size 3",
    );
    check(
        |model| model.a = vec![vec![1.0; 5]; 2],
        "in `limit`: the sizes do not fit: a 2 by 5 matrix `@` a vector of size 2",
    );
    check(
        |model| model.c.clear(),
        "in `let apart`: the sizes do not fit",
    );
    check(
        |model| model.a[1].clear(),
        "in `limit`: the rows of a matrix differ in size: row 0 has 2, and row 1 has 0",
    );
    check(
        |model| model.end = 3,
        "in `head`: the range 0..3 does not lie within `x`",
    );
}

#[test]
fn a_row_of_nalgebras_is_a_vector() {
    let fixed = Matrix2x3::from_fn(|i, j| A[i][j]);
    let sized_by_the_run = DMatrix::from_fn(2, 3, |i, j| A[i][j]);
    let model = nlp! {
        var x[3];
        minimize sum((fixed.row(i) @ x - D[i])^2 for i in 0..2);
        subject to each: dot(row, x) == 0 for row in sized_by_the_run.row_iter();
    };
    agree!(model, point(3), |x: &[Dual]| {
        let misses = each(&times(x), |i, value| value - D[i]);
        [vec![dot(&misses, &misses)], times(x)].concat()
    });
}

#[test]
fn a_method_of_the_users_on_slices_called_transpose_stays_theirs() {
    trait Swap<T> {
        fn transpose(&self) -> [T; 2];
    }
    impl<T: Copy> Swap<T> for [T] {
        fn transpose(&self) -> [T; 2] {
            [self[1], self[0]]
        }
    }
    let model = nlp! { var x[2]; subject to x.transpose() == 0; };
    agree!(model, point(2), |x: &[Dual]| vec![real(0.0), x[1], x[0]]);
}

#[test]
fn a_method_of_the_users_called_transpose_stays_theirs() {
    trait Swap {
        fn transpose(self) -> Self;
    }
    impl<T> Swap for [T; 2] {
        fn transpose(self) -> Self {
            let [a, b] = self;
            [b, a]
        }
    }
    let a = Matrix2x3::from_fn(|i, j| A[i][j]);
    let model = nlp! {
        var x[2];
        subject to a.transpose() @ x.transpose() == 0;
    };
    agree!(model, point(2), |x: &[Dual]| [
        vec![real(0.0)],
        turned(&[x[1], x[0]])
    ]
    .concat());
}
