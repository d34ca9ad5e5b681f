use s2qp::nalgebra::{UnitQuaternion, Vector3};
use s2qp::nlp;
use s2qp_tests::{assert_all_close, assert_close};

#[test]
fn an_arm_reaches_as_high_as_its_length_allows() {
    let (links, wall) = (vec![0.5, 0.3, 0.2], 0.6);
    let problem = nlp! {
        var q[links.len()] in -PI..=PI, start 0.3;
        let heading(i) = sum(q[j] for j in 0..=i);
        let tip = sum(l * [heading(i).cos(), heading(i).sin()] for (i, l) in links.iter().enumerate());
        maximize tip[1];
        subject to touch: tip[0] == wall;
        output hand: [tip[0], tip[1]];
        output degrees: q[i] * 180 / PI for i in 0..links.len();
    };
    let solution = problem.solve().unwrap();
    assert_all_close(&solution.hand, &[0.6, 0.8], 1e-7);
    assert_close(solution.duals().touch, -0.75, 1e-6);
    assert_all_close(
        &solution.degrees,
        &[0.6f64.acos().to_degrees(), 0.0, 0.0],
        1e-4,
    );
}

#[test]
fn an_attitude_is_recovered_from_star_sightings() {
    let truth = UnitQuaternion::from_euler_angles(0.3, -0.5, 1.1);
    let stars = [Vector3::x(), Vector3::y(), Vector3::new(0.6, 0.0, 0.8)];
    let seen: Vec<Vector3<f64>> = stars.iter().map(|star| truth * star).collect();
    let problem = nlp! {
        var w in 0.., start 1;
        var v[3];
        let turned(p) = {
            let t = 2 * cross(v, p);
            p + w * t + cross(v, t)
        };
        let square(a) = dot(a, a);
        minimize sum(square(turned(star) - *sight) for (star, sight) in stars.iter().zip(&seen));
        subject to w^2 + square(v) == 1;
    };
    let solution = problem.solve().unwrap();
    assert_close(solution.w, truth.w, 1e-6);
    assert_all_close(&solution.v, truth.imag().as_slice(), 1e-6);
}

#[test]
fn the_fastest_path_over_strips_of_ground_obeys_snell() {
    struct Strip {
        depth: u32,
        speed: f64,
    }
    let strips = [(2, 1.0), (1, 0.4), (3, 0.7)].map(|(depth, speed)| Strip { depth, speed });
    let last = strips.len();
    let problem = nlp! {
        var along[i: last + 1] in (if i == last { 5 } else { 0 })..=(if i == 0 { 0 } else { 5 });
        let run(i) = along[i + 1] - along[i];
        minimize sum(hypot(run(i), depth) / speed for (i, &Strip { depth, speed }) in strips.iter().enumerate());
        output snell: sin(atan2(run(i), strips[i].depth)) / strips[i].speed for i in 0..last;
    };
    let solution = problem.solve().unwrap();
    let price = solution.bound_duals().along[last];
    assert!(price > 0.1);
    assert_all_close(&solution.snell, &[price; 3], 1e-6);
}

#[test]
fn a_pose_graph_closes_its_loop() {
    // Four equal moves, each ahead and a quarter turn left, go round a square.
    let edges: Vec<(usize, usize, [f64; 2])> =
        (0..4).map(|i| (i, (i + 1) % 4, [2.0, 0.0])).collect();
    let turn = 90f64.to_radians();
    let problem = nlp! {
        var pose[i: 4][3], start [0.3 * i, 0.1, 1.3 * i];
        let local(from, to) = {
            let c = cos(from[2]);
            let s = sin(from[2]);
            let d = to - from;
            [c * d[0] + s * d[1], c * d[1] - s * d[0]]
        };
        let cost(from, to, seen) = {
            let miss = local(from, to) - seen;
            dot(miss, miss) + 1 - cos(to[2] - from[2] - turn)
        };
        minimize sum(cost(pose[i], pose[j], seen) for &(i, j, seen) in &edges);
        subject to anchor: pose[0] == 0;
    };
    let solution = problem.solve().unwrap();
    assert_all_close(&solution.pose[2], &[2.0, 2.0, 2.0 * turn], 1e-6);
    assert_all_close(&solution.duals().anchor, &[0.0; 3], 1e-6);
}
