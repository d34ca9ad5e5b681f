//! The user's functions, generic over nalgebra's `RealField`.

use s2qp::nalgebra::{
    Matrix3, Quaternion, RealField, Rotation3, SVector, UnitQuaternion, Vector3, convert,
};
use s2qp::num_dual::{Dual2Vec, hessian};
use s2qp::{Real, Status, nlp};
use s2qp_tests::{assert_all_close, assert_close};

use crate::oracle::point;
use crate::special_functions::SIZES;

/// `agrees_with!(function, twin, point, tolerance)`: the first in a model, the second on num-dual's numbers.
macro_rules! agrees_with {
    ($function:ident, $twin:ident, $point:expr, $tolerance:expr) => {
        let at = Vector3::from_column_slice(&$point);
        let (value, gradient, curvature) = hessian(|v: Vector3<Dual2Vec<_, _>>| $twin(v), &at);
        for n in SIZES {
            let model = nlp! { var v[3]; minimize sum($function(v as SVector) / n for _ in 0..n); };
            let found = model.derivatives(at.as_slice(), &[]).unwrap();
            assert_close(found.objective, value, $tolerance);
            assert_all_close(found.gradient.as_slice(), gradient.as_slice(), $tolerance);
            assert_all_close(
                found.hessian.as_slice(),
                curvature.as_slice(),
                1e4 * $tolerance,
            );
        }
    };
}

fn constant<T: RealField + Copy>(numbers: [f64; 3]) -> Vector3<T> {
    Vector3::from(numbers).cast()
}

#[test]
fn rotations_norms_and_decompositions_have_their_derivatives() {
    fn geometry<T: RealField + Copy>(v: Vector3<T>) -> T {
        let q = UnitQuaternion::from_quaternion(Quaternion::from_parts(T::one(), v));
        let turned = q * Vector3::z() + Rotation3::new(v) * constant([1.0, 2.0, 0.5]);
        turned.cross(&v).norm() + UnitQuaternion::from_euler_angles(v.x, v.y, v.z).angle()
    }
    fn solves<T: RealField + Copy>(v: Vector3<T>) -> T {
        let matrix = v * v.transpose() + Matrix3::from_diagonal(&constant([1.0, 2.0, 3.0]));
        let right = v.map(T::sin);
        let all = matrix.cholesky().unwrap().solve(&right)
            + matrix.lu().solve(&right).unwrap()
            + matrix.qr().solve(&right).unwrap()
            + matrix.try_inverse().unwrap() * right;
        all.sum() + matrix.determinant()
    }
    agrees_with!(geometry, geometry, point(3), 1e-13);
    agrees_with!(solves, solves, point(3), 1e-13);
}

#[test]
fn each_method_of_a_real_field_is_right() {
    fn methods<T: RealField + Copy>(v: Vector3<T>) -> T {
        let (a, b, c) = (v.x, v.y, v.z);
        a.hypot(b) * a.max(c)
            + b.min(c).powf(a)
            + a.clamp(c, b) * c.clamp(a, a + b)
            + b.copysign(-a) * a.fract()
            + a.round() * b.floor() * c.ceil() * a.trunc() * c
            + a.sinc() * b.log(c + a)
            + (-a).to_exp().0 * (-b).signum()
            + c.try_sqrt().unwrap()
            + a.unscale(b).scale(c).modulus_squared() * T::two_pi()
    }
    /// At the point, a = 1.67, b = 1.11 and c = 0.23.
    fn twin<T: RealField + Copy>(v: Vector3<T>) -> T {
        let (a, b, c, number) = (v.x, v.y, v.z, convert::<f64, T>);
        (a * a + b * b).sqrt() * a + (c.ln() * a).exp() + b * a - b * (a - T::one())
            + number(2.0) * c
            + a.sin() / a * b.ln() / (c + a).ln()
            - a
            + c.sqrt()
            + (a / b * c).powi(2) * number(std::f64::consts::TAU)
    }
    agrees_with!(methods, twin, point(3), 1e-13);
}

#[test]
fn max_drops_a_nan_as_on_f64() {
    fn safe<T: RealField + Copy>(x: T) -> T {
        x.sqrt().max(x * x)
    }
    let model = nlp! { var x[40], start 4; minimize sum(safe(x[i]) + 2 * x[i] for i in 0..40); };
    assert_all_close(&model.solve().unwrap().x, &[-1.0; 40], 1e-7);
}

/// Rodrigues's formula to the second order, turning (1, 2, 0.5) and weighing the result.
fn nearly_turned<T: RealField + Copy>(v: Vector3<T>) -> T {
    let p = constant([1.0, 2.0, 0.5]);
    (p + v.cross(&p) + v.cross(&v.cross(&p)) * convert::<f64, T>(0.5))
        .dot(&constant([0.3, -1.0, 2.0]))
}

#[test]
fn nalgebras_constants_at_a_zero_rotation_keep_their_derivatives() {
    fn weigh<T: RealField + Copy>(rotation: Rotation3<T>) -> T {
        (rotation * constant([1.0, 2.0, 0.5])).dot(&constant([0.3, -1.0, 2.0]))
    }
    fn quaternion<T: RealField + Copy>(v: Vector3<T>) -> T {
        weigh(UnitQuaternion::from_scaled_axis(v).into())
    }
    fn matrix<T: RealField + Copy>(v: Vector3<T>) -> T {
        weigh(Rotation3::new(v))
    }
    fn logarithm<T: RealField + Copy>(v: Vector3<T>) -> T {
        let half = Quaternion::from_parts(T::one(), v * convert::<f64, T>(0.5));
        nearly_turned(UnitQuaternion::from_quaternion(half).scaled_axis())
    }
    fn joint<T: RealField + Copy>(v: Vector3<T>) -> T {
        weigh(Rotation3::from_axis_angle(&Vector3::z_axis(), v.x - v.y)) * v.z.exp()
    }
    fn near_joint<T: RealField + Copy>(v: Vector3<T>) -> T {
        nearly_turned(Vector3::z() * (v.x - v.y)) * v.z.exp()
    }
    agrees_with!(quaternion, nearly_turned, [0.0; 3], 1e-9);
    agrees_with!(matrix, nearly_turned, [0.0; 3], 1e-9);
    agrees_with!(logarithm, nearly_turned, [0.0; 3], 1e-9);
    agrees_with!(joint, near_joint, [0.4, 0.4, 0.1], 1e-9);
}

#[test]
fn the_default_start_is_no_false_optimum() {
    fn turn<T: RealField + Copy>(axis: Vector3<T>, p: Vector3<T>) -> Vector3<T> {
        UnitQuaternion::from_scaled_axis(axis) * p
    }
    let truth = Vector3::new(0.3, -0.2, 0.5);
    let points = [Vector3::<f64>::x(), Vector3::y()];
    let model = nlp! {
        var axis[3];
        let miss(p) = turn(axis as SVector, p as SVector) - turn(truth as SVector, p as SVector);
        minimize sum(dot(miss(p), miss(p)) for p in points);
    };
    assert_all_close(&model.solve().unwrap().axis, truth.as_slice(), 1e-7);
}

#[test]
fn a_special_case_that_is_a_kink_or_a_jump_keeps_its_branch() {
    fn cases<T: RealField + Copy>(v: Vector3<T>) -> T {
        let length = v.try_normalize(T::zero()).map_or(T::zero(), |_| v.norm());
        length
            + if v.x == T::zero() {
                v.y + v.y
            } else {
                T::one()
            }
    }
    let model = nlp! { var v[3]; minimize cases(v as SVector); };
    let found = model.derivatives(&[0.0; 3], &[]).unwrap();
    assert_eq!(found.gradient.as_slice(), [0.0, 2.0, 0.0]);
}

#[test]
fn vectors_go_in_by_value_or_by_reference_and_come_out() {
    fn blend<T: Real + RealField>(a: &SVector<T, 2>, b: SVector<T, 2>, c: [T; 2]) -> SVector<T, 2> {
        a.component_mul(&b).map(|x| x * 2.0) + SVector::from(c)
    }
    let (n, data) = (2_usize, [3.0, 4.0]);
    let model = nlp! {
        var x[n][2];
        blend(&(x[0] as SVector), (x[1] + data) as SVector, x[0]) == 0;
        blend(&x[1] as SVector, data as SVector, real(data)) == 0;
    };
    let found = model.derivatives(&[1.0, 2.0, 3.0, 4.0], &[0.0; 4]).unwrap();
    assert_eq!(found.constraints.as_slice(), [13.0, 34.0, 21.0, 36.0]);
    assert_eq!(
        found.jacobian.row(0).transpose().as_slice(),
        [13.0, 0.0, 2.0, 0.0]
    );
}

#[test]
fn arithmetic_on_another_thread_is_an_error() {
    fn apart<T: RealField + Copy>(x: T) -> T {
        x + std::thread::spawn(move || x * x).join().unwrap()
    }
    for n in SIZES {
        let model = nlp! { var x[n], start 1; far: apart(x[i]) == 6 for i in 0..n; };
        let error = model.solve().unwrap_err();
        assert_eq!(error.status(), Status::InvalidModel);
        assert!(error.to_string().contains("on another thread"), "{error}");
    }
}

#[test]
fn a_comparison_on_another_thread_is_a_branch() {
    fn bowl<T: RealField + Copy>(x: T) -> T {
        let is_left = std::thread::spawn(move || x < T::one()).join().unwrap();
        let miss = x - convert(if is_left { 3.0 } else { 2.0 });
        miss * miss
    }
    let model = nlp! { var x[40]; minimize sum(bowl(x[i]) for i in 0..40); };
    assert_all_close(&model.solve().unwrap().x, &[2.0; 40], 1e-7);
}
