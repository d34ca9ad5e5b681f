//! Model predictive control of a quadrotor, whose dynamics are a plain function on nalgebra's
//! types. It flies to a goal, and half way it drops its load: the mass is data, like the goal.
//! The expected values come from the same loop with Ipopt.

#[path = "support/plot.rs"]
mod plot;

use std::time::Instant;

use s2qp::nalgebra::{
    Matrix3, Quaternion, RealField, SVector, UnitQuaternion, Vector3, Vector4, convert,
};
use s2qp::{Solver, nlp};

const DT: f64 = 0.05;
const GRAVITY: f64 = 9.81;

/// The position, the velocity, the attitude (x, y, z, w) and the body rates.
type State<T> = SVector<T, 13>;

struct Airframe {
    mass: f64,
    inertia: Matrix3<f64>,
    /// The torque of each rotor for a newton of thrust.
    levers: [Vector3<f64>; 4],
}

impl Airframe {
    fn rate<T: RealField + Copy>(&self, x: State<T>, thrust: Vector4<T>) -> State<T> {
        let velocity = x.fixed_rows::<3>(3).into_owned();
        let attitude = Quaternion::from(x.fixed_rows::<4>(6).into_owned());
        let spin = x.fixed_rows::<3>(10).into_owned();

        let up = UnitQuaternion::new_unchecked(attitude) * Vector3::z();
        let acceleration =
            up * (thrust.sum() / convert(self.mass)) - Vector3::z() * convert::<f64, T>(GRAVITY);
        let turning = (attitude * Quaternion::from_imag(spin)).half();

        let inertia = self.inertia.cast::<T>();
        let torque: Vector3<T> = (0..4).map(|i| self.levers[i].cast() * thrust[i]).sum();
        let spinning = (inertia.cholesky().expect("an inertia is positive definite"))
            .solve(&(torque - spin.cross(&(inertia * spin))));
        let mut rate = State::zeros();
        rate.fixed_rows_mut::<3>(0).copy_from(&velocity);
        rate.fixed_rows_mut::<3>(3).copy_from(&acceleration);
        rate.fixed_rows_mut::<4>(6).copy_from(&turning.coords);
        rate.fixed_rows_mut::<3>(10).copy_from(&spinning);
        rate
    }

    /// One step of the midpoint rule.
    fn step<T: RealField + Copy>(&self, x: State<T>, thrust: Vector4<T>) -> State<T> {
        let middle = x + self.rate(x, thrust) * convert::<f64, T>(DT / 2.0);
        x + self.rate(middle, thrust) * convert::<f64, T>(DT)
    }
}

nlp! {
    struct Flight { n: usize, airframe: Airframe, now: State<f64>, goal: [f64; 3] }

    let hover = airframe.mass * GRAVITY / 4;
    var x[n + 1][13], start now;
    var thrust[n][4] in 0..=5, start hover;
    let miss(s) = 10 * sum((s[..3] - goal)^2) + sum(s[3..9]^2) + 0.1 * sum(s[10..]^2);
    let effort(f) = 0.1 * sum((f - [hover; 4])^2);

    minimize sum(miss(x[k + 1]) + effort(thrust[k]) for k in 0..n) + 10 * miss(x[n]);
    subject to
        initial: x[0] == now;
        motion: x[k + 1] == airframe.step(x[k] as SVector, thrust[k] as SVector) for k in 0..n;
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let lever = |x: f64, y: f64| Vector3::new(0.12 * y, -0.12 * x, 0.016 * x * y);
    let airframe = Airframe {
        mass: 1.3,
        inertia: Matrix3::new(8.0, 0.0, 0.4, 0.0, 9.0, 0.0, 0.4, 0.0, 15.0) / 1000.0,
        levers: [(1.0, 1.0), (-1.0, 1.0), (-1.0, -1.0), (1.0, -1.0)].map(|(x, y)| lever(x, y)),
    };
    let mut solver = Solver::new(Flight {
        n: 20,
        airframe,
        now: State::ith(9, 1.0),
        goal: [1.5, -1.0, 0.5],
    });
    let (mut history, mut micros) = (Vec::new(), Vec::new());
    for tick in 0..60 {
        let began = Instant::now();
        let thrust = Vector4::from(solver.solve()?.thrust[0]);
        micros.push(began.elapsed().as_micros());

        // The same function, on `f64`, is the plant.
        let flight = solver.problem_mut();
        history.push((f64::from(tick) * DT, flight.now, thrust));
        if tick == 15 {
            flight.airframe.mass = 0.9;
        }
        flight.now = flight.airframe.step(flight.now, thrust);
    }
    micros.sort_unstable();
    println!("A tick takes {} µs at the median.", micros[30]);
    assert!((history[20].1[0] - 1.332795).abs() < 1e-5);
    assert!((history[20].1[2] - 0.462912).abs() < 1e-5);

    let position = |i: usize| history.iter().map(move |(time, x, _)| (*time, x[i]));
    let thrust = history
        .iter()
        .map(|(time, _, thrust)| (*time, thrust.sum()));
    let panels = [
        (plot::Panel::new("position (m)").line("x", position(0)))
            .line("y", position(1))
            .line("z", position(2)),
        plot::Panel::new("thrust (N)").line("", thrust),
    ];
    plot::save("quadrotor", "time (s)", &panels)
}

#[test]
fn runs() {
    main().unwrap();
}
