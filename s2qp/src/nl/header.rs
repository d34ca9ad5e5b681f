//! The ten lines of counts that open a file.

use super::scanner::{Encoding, Result, Scanner};

pub(super) const NO_COMPLEMENTARITY: &str = "complementarity constraints are not supported; \
     write each as two signs and a product, such as `x >= 0`, `g >= 0` and `x * g <= 0`";
pub(super) const NO_LOGIC: &str = "logical constraints are not supported";
pub(super) const NO_FUNCTIONS: &str =
    "external functions are not supported; write the function as an expression";

/// Nodes and slots are numbered in 31 bits, and each takes at least a byte of the file.
const MAX_BYTES: usize = i32::MAX as usize;

/// AMPL writes no more options on the first line.
const MOST_OPTIONS: usize = 9;
/// The value of the second option which says that one real number follows the options.
pub(super) const TOLERANCE_FOLLOWS: f64 = 3.0;

/// The sizes that the segments must have.
#[derive(Default)]
pub(super) struct Header {
    /// The numbers of the first line, after their count: the options, and any tolerance.
    pub(super) options: Vec<f64>,
    pub(super) variables: usize,
    pub(super) constraints: usize,
    pub(super) objectives: usize,
    pub(super) defined: usize,
    pub(super) jacobian_entries: usize,
    pub(super) gradient_entries: usize,
}

/// Reads the header, refuses what the solver cannot do, and sets the scanner's encoding.
pub(super) fn read(scanner: &mut Scanner<'_>) -> Result<Header> {
    let mut header = Header::default();
    let is_binary = first_line(scanner, &mut header.options)?;

    let [variables, constraints, objectives, _, _, logical] = counts(scanner, 3)?;
    refuse(scanner, logical, NO_LOGIC)?;
    scanner.check_room(variables, "variables")?;
    scanner.check_room(constraints, "constraints")?;
    scanner.check_room(objectives, "objectives")?;
    (header.variables, header.constraints, header.objectives) =
        (variables, constraints, objectives);

    let [_, _, linear_pairs, nonlinear_pairs] = counts(scanner, 2)?;
    refuse(
        scanner,
        linear_pairs.max(nonlinear_pairs),
        NO_COMPLEMENTARITY,
    )?;

    // The counts of network constraints and of nonlinear variables only describe an ordering.
    counts::<2>(scanner, 2)?;
    counts::<2>(scanner, 2)?;

    let [_, functions, arithmetic] = counts(scanner, 2)?;
    refuse(scanner, functions, NO_FUNCTIONS)?;
    let encoding = match (is_binary, arithmetic) {
        (false, _) => Encoding::Text,
        (true, 0) if cfg!(target_endian = "big") => Encoding::BigEndian,
        (true, 0 | 1) => Encoding::LittleEndian,
        (true, 2) => Encoding::BigEndian,
        _ => return Err(scanner.error("the numbers are not in IEEE form; write a text file")),
    };

    let integers = total(counts::<5>(scanner, 2)?);
    let message = format_args!(
        "integer variables are not supported, and the model has {integers}; \
         declare them continuous, or use a mixed-integer solver"
    );
    refuse(scanner, integers, message)?;

    [header.jacobian_entries, header.gradient_entries] = counts(scanner, 2)?;
    scanner.check_room(header.jacobian_entries, "entries of the Jacobian")?;
    scanner.check_room(header.gradient_entries, "entries of the gradient")?;

    // The lengths of the longest names.
    counts::<2>(scanner, 2)?;

    header.defined = total(counts::<5>(scanner, 3)?);
    scanner.check_room(header.defined, "defined variables")?;

    scanner.skip_line();
    scanner.encoding = encoding;
    scanner.skip_empty_lines();
    Ok(header)
}

/// Whether the file is binary.
fn first_line(scanner: &mut Scanner<'_>, options: &mut Vec<f64>) -> Result<bool> {
    if scanner.remaining() > MAX_BYTES {
        return Err(scanner.error("the file is larger than 2 GiB, the most that can be read"));
    }
    scanner.skip_empty_lines();
    let Some(key) = scanner.key() else {
        return Err(scanner.error("the file is empty"));
    };
    let count = if scanner.at_line_end() {
        Ok(0)
    } else {
        scanner.count("a count")
    };
    if let (b'g' | b'b', Ok(count)) = (key, count) {
        let mut numbers = std::iter::from_fn(|| scanner.finite_number().ok());
        options.extend(numbers.by_ref().take(count.min(MOST_OPTIONS)));
        if options.get(1) == Some(&TOLERANCE_FOLLOWS) {
            options.push(numbers.next().unwrap_or(0.0));
        }
        return Ok(key == b'b');
    }
    Err(scanner
        .error("this is not a .nl file, which opens with `g` or `b` and a count, as in `g3 1 1 0`"))
}

/// The first counts of the next line. Those after the `required` ones are 0 if they are missing.
fn counts<const N: usize>(scanner: &mut Scanner<'_>, required: usize) -> Result<[usize; N]> {
    scanner.skip_line();
    scanner.skip_empty_lines();
    let mut counts = [0; N];
    for (position, count) in counts.iter_mut().enumerate() {
        if position < required || !scanner.at_line_end() {
            *count = scanner.count("a count of the header")?;
        }
    }
    Ok(counts)
}

fn total<const N: usize>(counts: [usize; N]) -> usize {
    counts.into_iter().fold(0, usize::saturating_add)
}

fn refuse(scanner: &Scanner<'_>, count: usize, message: impl std::fmt::Display) -> Result<()> {
    if count > 0 {
        Err(scanner.error(message))
    } else {
        Ok(())
    }
}
