//! Files as other systems save them, and files that are damaged.

use super::{Evaluation, evaluate, parse as read};
use crate::nl::scanner::ReadError;

const HS71: &str = include_str!("../../../tests/models/hs71.nl");
const SEGMENTS: &str = include_str!("../../../tests/models/segments.nl");

/// The binary form of a sample, in which every real number has a point.
fn binary(text: &str, is_big_endian: bool) -> Vec<u8> {
    // Only binary files have short integers.
    let text = text.replace("\nl-9", "\ns-9");
    let lines: Vec<_> = text
        .lines()
        .map(|line| line.split('#').next().unwrap())
        .collect();
    let arithmetic = if is_big_endian { "0 0 2 1" } else { "0 0 1 1" };
    let header = lines[..10]
        .join("\n")
        .replacen('g', "b", 1)
        .replacen("0 0 0 1", arithmetic, 1);
    let mut bytes = (header + "\n").into_bytes();
    let ordered = |word: &[u8]| -> Vec<u8> {
        if is_big_endian {
            word.iter().rev().copied().collect()
        } else {
            word.into()
        }
    };
    let mut in_bounds = false;
    for line in &lines[10..] {
        let has_letter = line.starts_with(char::is_alphabetic);
        in_bounds = if has_letter {
            line.starts_with(['b', 'r'])
        } else {
            in_bounds
        };
        let (key, words) = line.split_at(usize::from(has_letter || in_bounds));
        bytes.extend(key.bytes());
        for word in words.split_whitespace() {
            bytes.extend(match (word.parse::<i32>(), word.parse::<f64>()) {
                (Ok(whole), _) if key == "s" => ordered(&(whole as i16).to_le_bytes()),
                (Ok(whole), _) => ordered(&whole.to_le_bytes()),
                (_, Ok(real)) => ordered(&real.to_le_bytes()),
                _ => [ordered(&(word.len() as i32).to_le_bytes()), word.into()].concat(),
            });
        }
    }
    bytes
}

/// All that a file says.
fn meaning(bytes: &[u8]) -> (Evaluation, String) {
    let file = read(bytes).unwrap();
    let declarations = format!("{:?}", file.declarations);
    (evaluate(file, None).unwrap(), declarations)
}

fn message(bytes: impl AsRef<[u8]>) -> String {
    match read(bytes.as_ref()) {
        Err(ReadError::Malformed(message)) => message.into(),
        _ => panic!("the file should be refused"),
    }
}

#[test]
fn every_segment_is_read() {
    let file = read(SEGMENTS.as_bytes()).unwrap();
    let infinity = f64::INFINITY;
    assert_eq!(
        file.declarations.bounds,
        [[0.0, infinity], [-infinity, infinity], [-infinity, 1.0]]
    );
    assert_eq!(file.declarations.limits, [[-infinity, 3.0], [-10.0, 10.0]]);
    assert_eq!(
        (
            &file.declarations.duals[..],
            &file.declarations.bound_duals[..]
        ),
        (&[0.25, 0.0][..], &[0.0, 0.0, 0.5][..])
    );
    assert!(file.declarations.maximize);
    assert_eq!(evaluate(file, None).unwrap().values, [-6.0, 1.0, 0.5]);
}

#[test]
fn a_huge_bound_is_none_but_a_huge_equation_stays() {
    let text = SEGMENTS
        .replace("2 0.0\n3", "0 -1e19 9e18\n4 1e20")
        .replace("1 3.0", "0 -9e18 1e19");
    let file = read(text.as_bytes()).unwrap();
    assert_eq!(
        file.declarations.bounds[..2],
        [[f64::NEG_INFINITY, 9e18], [1e20; 2]]
    );
    assert_eq!(file.declarations.limits[0], [-9e18, f64::INFINITY]);
}

#[test]
fn other_forms_mean_the_same() {
    for text in [HS71, SEGMENTS] {
        let forms = [
            text.replace('\n', "\r\n").into_bytes(),
            format!("\u{feff}{text}").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            text.trim_end().into(),
            format!("\n{}", text.replace('\n', " \t\n\n  ")).into_bytes(),
            text.replace('\n', "# Größe 体积\n# объём\n").into_bytes(),
            [text.as_bytes(), b"# Gr\xF6\xDFe"].concat(),
            text.replace(' ', "\t ")
                .replace(".0", ".0E+00")
                .into_bytes(),
            text.replace("\nk", "\nK").into_bytes(),
            binary(text, false),
            binary(text, true),
        ];
        for form in forms {
            assert_eq!(meaning(&form), meaning(text.as_bytes()));
        }
    }
}

#[test]
fn each_mistake_has_its_message() {
    let cases = [
        ("g3", "{\"g\": 3", "line 1: this is not a .nl file"),
        ("g3", "graph", "line 1: this is not a .nl file"),
        (
            "3 2 1 0 0",
            "3 2",
            "line 2: expected a count of the header, but found the end of the line",
        ),
        (
            "3 2 1 0 0",
            "3 -2 1",
            "line 2: expected a count of the header, but found `-2`",
        ),
        (
            "3 2 1 0 0",
            "3000000000 2 1",
            "line 2: 3000000000 variables cannot fit in the",
        ),
        (
            "3 2 1 0 0",
            "3 2 1 0 0 1",
            "line 2: logical constraints are not supported",
        ),
        (
            "\n1 1\n",
            "\n1 1 0 1\n",
            "line 3: complementarity constraints are not supported",
        ),
        (
            "0 0 0 1\n",
            "0 1 0 1\n",
            "line 6: external functions are not supported",
        ),
        (
            "\n0 0 0 0 0",
            "\n1 0 0 0 2",
            "line 7: integer variables are not supported, and the model has 3",
        ),
        (
            "4 3\n",
            "99999 3\n",
            "line 8: 99999 entries of the Jacobian cannot fit",
        ),
        (
            "1 0 0 0 1",
            "1 0 0 0 99999",
            "line 10: 100000 defined variables cannot fit",
        ),
        (
            "priority",
            "sosno",
            "line 11: special ordered sets (SOS) are not supported",
        ),
        (" priority", "", "line 11: expected a name"),
        (
            "S0 1 priority",
            "F0 1 -1 f",
            "line 11: external functions are not supported",
        ),
        (
            "S0 1 priority",
            "L0",
            "line 11: logical constraints are not supported",
        ),
        (
            "S0 1 priority",
            "Z",
            "line 11: expected the letter of a segment, but found `Z`",
        ),
        (
            "1 7",
            "3 7",
            "line 12: variable 3 is out of range: the header declares 3",
        ),
        (
            "2 0.0\n3",
            "7 0.0\n3",
            "line 16: expected a kind of bound, 0 to 4, but found `7`",
        ),
        (
            "2 0.0\n3",
            "2 0,5\n3",
            "line 16: expected a number, but found `0,5`",
        ),
        (
            "2 0.0\n3",
            "2 nan\n3",
            "line 16: expected a number, but found NaN",
        ),
        (
            "2 0.0\n3",
            "2 0.0 1.0\n3",
            "line 16: expected the end of the line, but found `1.0`",
        ),
        (
            "x3",
            "x99999999999999999999",
            "line 19: expected a count, but found `9999",
        ),
        (
            "x3\n0 0.5",
            "x3\n0 1e999",
            "line 20: expected a finite number, but found inf",
        ),
        ("d1\n0", "d1\n2", "line 24: constraint 2 is out of range"),
        (
            "1 3.0",
            "5 1 2",
            "line 26: complementarity constraints are not supported",
        ),
        (
            "V3",
            "V2",
            "line 28: variable 2 is a true variable, and cannot be defined",
        ),
        (
            "0 1.0\nv1",
            "0 1.0\nv3",
            "line 30: variable 3 is used before its `V` segment",
        ),
        (
            "0 1.0\nv1",
            "0 1.0\nv5",
            "line 30: variable 5 is out of range",
        ),
        (
            "0 1.0\nv1",
            "0 1.0\nf0 1",
            "line 30: external functions are not supported",
        ),
        (
            "0 1.0\nv1",
            "0 1.0\nC0",
            "line 30: expected an operator, a variable or a number, but found `C0`",
        ),
        ("C1", "C0", "line 33: the segment `C0` comes twice"),
        ("o43", "o7", "line 36: unknown operator `o7`"),
        (
            "o43",
            "o74",
            "line 36: the operator `o74` (alldiff) is not supported",
        ),
        (
            "o43",
            "o64\n0",
            "line 37: a piecewise-linear term needs at least one slope",
        ),
        (
            "o43",
            "o64\n2\nn1",
            "line 39: expected a slope or a breakpoint, but found `v3`",
        ),
        (
            "o43",
            "o64\n1\nn1\nn2",
            "line 39: expected the variable of a piecewise-linear term",
        ),
        (
            "O0 1",
            "O0 2",
            "line 38: expected 0 to minimize or 1 to maximize, but found `2`",
        ),
        (
            "o54\n4",
            "o54\n4000000",
            "line 40: 4000000 operands cannot fit",
        ),
        (
            "o54\n4",
            "o11\n0",
            "line 40: `min` and `max` need at least one operand",
        ),
    ];
    for (good, bad, expected) in cases {
        assert!(SEGMENTS.contains(good));
        let found = message(SEGMENTS.replacen(good, bad, 1));
        assert!(found.starts_with(expected), "{found}\nis not\n{expected}");
    }
    for end in ["\r\n", "\r"] {
        assert!(message(SEGMENTS.replace("o43", "o7").replace('\n', end)).starts_with("line 36:"));
    }
    assert_eq!(message(""), "line 1: the file is empty");
    let foreign = "b3 1 1 0\n0 0 0\n0 0\n0 0\n0 0\n0 0 4\n";
    assert!(message(foreign).starts_with("line 6: the numbers are not in IEEE form"));
    let negative = binary(&HS71.replacen("v1", "v-1", 1), false);
    assert!(message(negative).ends_with("expected an index, but found -1"));
}

#[test]
fn a_cut_anywhere_is_noticed() {
    for text in [HS71, SEGMENTS] {
        // Only the digits of the very last number can be lost unseen.
        for length in 0..text.len() - "0.0\n".len() {
            assert!(message(&text[..length]).starts_with("line "));
        }
        for (length, _) in text
            .match_indices('\n')
            .filter(|(at, _)| at + 1 < text.len())
        {
            assert!(
                message(&text[..=length]).contains("cut short"),
                "{}",
                &text[..=length]
            );
        }
        let bytes = binary(text, false);
        for length in 0..bytes.len() {
            message(&bytes[..length]);
        }
    }
}

#[test]
fn mutated_bytes_cause_no_panic() {
    let samples = [
        HS71.into(),
        SEGMENTS.into(),
        binary(HS71, true),
        binary(SEGMENTS, false),
    ];
    let mut random = fastrand::Rng::with_seed(2);
    let mut accepted = 0;
    for round in 0..20_000 {
        let mut bytes: Vec<u8> = samples[round % samples.len()].clone();
        for _ in 0..random.usize(1..4) {
            let [at, from] = [(); 2].map(|()| random.usize(..bytes.len()));
            let length = random.usize(..20);
            match random.u8(..5) {
                0 => bytes[at] = random.u8(..),
                1 => bytes[at] = random.digit(10) as u8,
                2 => bytes.insert(at, bytes[from]),
                3 => drop(bytes.drain(at..bytes.len().min(at + length))),
                _ => {
                    drop(bytes.splice(at..at, bytes[from..bytes.len().min(from + length)].to_vec()))
                }
            }
        }
        if let Ok(file) = read(&bytes) {
            accepted += usize::from(evaluate(file, None).is_ok());
        }
    }
    assert!(accepted > 1000, "the mutations should also reach the terms");
}
