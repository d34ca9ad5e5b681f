//! The segments that follow the header, each opened by a letter.

use std::ops::Range;

use s2qp_formula::{Graph, Node};

use super::Interpretation;
use super::expression::{self, Stacks};
use super::file::{Body, Declarations, File};
use super::header::{Header, NO_COMPLEMENTARITY, NO_FUNCTIONS, NO_LOGIC};
use super::scanner::{ReadError, Result, Scanner};
use crate::memory;

/// The bit of a suffix's kind that says that its values are real.
const REAL_SUFFIX: usize = 4;

struct Reader<'a> {
    scanner: Scanner<'a>,
    header: Header,
    interpretation: &'a Interpretation,
    file: File,
    stacks: Stacks,
    jacobian_entries: usize,
    gradient_entries: usize,
}

pub(super) fn read(
    scanner: Scanner<'_>,
    mut header: Header,
    interpretation: &Interpretation,
) -> Result<File> {
    let objective = match interpretation.objective {
        None => (header.objectives > 0).then_some(0),
        Some(number) if number <= header.objectives => number.checked_sub(1),
        Some(number) => {
            let message = format!(
                "the option `objno` is {number}, but must be at most {}, the number of objectives",
                header.objectives
            );
            return Err(ReadError::Malformed(message.into()));
        }
    };
    let file = File {
        defined: memory::filled(Body::default(), header.defined)?,
        definition_order: memory::with_capacity(header.defined)?,
        constraints: memory::filled(Body::default(), header.constraints)?,
        objectives: memory::filled(Body::default(), header.objectives)?,
        objective,
        graph: Graph::with_repeats(),
        coefficients: Vec::new(),
        declarations: Declarations {
            start: memory::filled(0.0, header.variables)?,
            duals: memory::filled(0.0, header.constraints)?,
            maximize: interpretation.is_reversed,
            options: std::mem::take(&mut header.options),
            ..Declarations::default()
        },
    };
    let mut reader = Reader {
        scanner,
        header,
        interpretation,
        file,
        stacks: Stacks::default(),
        jacobian_entries: 0,
        gradient_entries: 0,
    };
    while let Some(key) = reader.scanner.key() {
        reader.segment(key)?;
    }
    match reader.missing() {
        Some(what) => Err(reader.scanner.cut_short(what)),
        None => Ok(reader.file),
    }
}

impl Reader<'_> {
    fn segment(&mut self, key: u8) -> Result<()> {
        let Header {
            variables,
            constraints,
            ..
        } = self.header;
        match key {
            b'C' => self.constraint()?,
            b'O' => self.objective()?,
            b'V' => self.definition()?,
            b'J' => self.jacobian_row()?,
            b'G' => self.gradient()?,
            b'S' => self.suffix()?,
            b'k' | b'K' => self.column_counts()?,
            b'b' => {
                self.check_first(!self.file.declarations.bounds.is_empty(), "b")?;
                self.file.declarations.bounds = self.ranges(variables)?;
            }
            b'r' => {
                self.check_first(!self.file.declarations.limits.is_empty(), "r")?;
                self.file.declarations.limits = self.ranges(constraints)?;
            }
            b'x' => starts(
                &mut self.scanner,
                "variable",
                &mut self.file.declarations.start,
            )?,
            b'd' => starts(
                &mut self.scanner,
                "constraint",
                &mut self.file.declarations.duals,
            )?,
            b'F' => return Err(self.scanner.error(NO_FUNCTIONS)),
            b'L' => return Err(self.scanner.error(NO_LOGIC)),
            _ => return Err(self.scanner.expected("the letter of a segment")),
        }
        Ok(())
    }

    fn check_first(&self, is_known: bool, name: impl std::fmt::Display) -> Result<()> {
        if is_known {
            return Err(self
                .scanner
                .error(format_args!("the segment `{name}` comes twice")));
        }
        Ok(())
    }

    fn expression(&mut self) -> Result<Option<Node>> {
        expression::read(&mut self.scanner, &mut self.file, &mut self.stacks).map(Some)
    }

    fn constraint(&mut self) -> Result<()> {
        let index = self.scanner.index("constraint", self.header.constraints)?;
        let is_known = self.file.constraints[index].expression.is_some();
        self.check_first(is_known, format_args!("C{index}"))?;
        self.scanner.end_line()?;
        self.file.constraints[index].expression = self.expression()?;
        Ok(())
    }

    fn objective(&mut self) -> Result<()> {
        let index = self.scanner.index("objective", self.header.objectives)?;
        let is_known = self.file.objectives[index].expression.is_some();
        self.check_first(is_known, format_args!("O{index}"))?;
        let senses = "0 to minimize or 1 to maximize";
        match self.scanner.count(senses)? {
            0 => {}
            1 => self.file.declarations.maximize ^= Some(index) == self.file.objective,
            _ => return Err(self.scanner.expected(senses)),
        }
        self.scanner.end_line()?;
        self.file.objectives[index].expression = self.expression()?;
        Ok(())
    }

    fn definition(&mut self) -> Result<()> {
        let variables = self.header.variables;
        let index = self
            .scanner
            .index("variable", variables + self.header.defined)?;
        let Some(position) = index.checked_sub(variables) else {
            let message = format!("variable {index} is a true variable, and cannot be defined");
            return Err(self.scanner.error(message));
        };
        let is_known = self.file.defined[position].expression.is_some();
        self.check_first(is_known, format_args!("V{index}"))?;
        let count = self.scanner.length("linear terms")?;
        self.scanner.count("the place of the variable's use")?;
        self.file.defined[position] = Body {
            linear: self.linear_part(count)?,
            expression: self.expression()?,
        };
        self.file.definition_order.push(position);
        Ok(())
    }

    fn jacobian_row(&mut self) -> Result<()> {
        let index = self.scanner.index("constraint", self.header.constraints)?;
        self.check_first(
            self.file.constraints[index].linear.is_some(),
            format_args!("J{index}"),
        )?;
        let count = self.scanner.length("linear terms")?;
        self.file.constraints[index].linear = self.linear_part(count)?;
        self.jacobian_entries += count;
        Ok(())
    }

    fn gradient(&mut self) -> Result<()> {
        let index = self.scanner.index("objective", self.header.objectives)?;
        self.check_first(
            self.file.objectives[index].linear.is_some(),
            format_args!("G{index}"),
        )?;
        let count = self.scanner.length("linear terms")?;
        self.file.objectives[index].linear = self.linear_part(count)?;
        self.gradient_entries += count;
        Ok(())
    }

    fn linear_part(&mut self, count: usize) -> Result<Option<Range<usize>>> {
        self.scanner.end_line()?;
        let first = self.file.coefficients.len();
        memory::reserve(&mut self.file.coefficients, count)?;
        for _ in 0..count {
            let variable = expression::readable_variable(&mut self.scanner, &self.file)?;
            let coefficient = self.scanner.finite_number()?;
            self.scanner.end_line()?;
            // A zero only announces a variable of the expression.
            if coefficient != 0.0 {
                self.file.coefficients.push((variable as u32, coefficient));
            }
        }
        Ok(Some(first..self.file.coefficients.len()))
    }

    fn ranges(&mut self, count: usize) -> Result<Vec<[f64; 2]>> {
        let scanner = &mut self.scanner;
        scanner.end_line()?;
        let mut ranges = memory::with_capacity(count)?;
        for _ in 0..count {
            let [lower, upper] = match scanner.key() {
                Some(b'0') => [scanner.number()?, scanner.number()?],
                Some(b'1') => [f64::NEG_INFINITY, scanner.number()?],
                Some(b'2') => [scanner.number()?, f64::INFINITY],
                Some(b'3') => [f64::NEG_INFINITY, f64::INFINITY],
                Some(b'4') => [scanner.number()?; 2],
                Some(b'5') => return Err(scanner.error(NO_COMPLEMENTARITY)),
                _ => return Err(scanner.expected("a kind of bound, 0 to 4")),
            };
            ranges.push(self.interpretation.range(lower, upper));
            scanner.end_line()?;
        }
        Ok(ranges)
    }

    /// The pattern comes from the terms, so these counts are only passed.
    fn column_counts(&mut self) -> Result<()> {
        for _ in 0..self.scanner.length("column counts")? {
            self.scanner.end_line()?;
            self.scanner.count("a column count")?;
        }
        self.scanner.end_line()
    }

    fn suffix(&mut self) -> Result<()> {
        let (scanner, header) = (&mut self.scanner, &self.header);
        let kind = scanner.count("the kind of a suffix")?;
        let (owner, owners) = match kind % REAL_SUFFIX {
            0 => ("variable", header.variables),
            1 => ("constraint", header.constraints),
            2 => ("objective", header.objectives),
            _ => ("problem", 1),
        };
        let count = scanner.length("values of a suffix")?;
        let name = scanner.name()?;
        if count > 0 && matches!(name, b"sos" | b"sosno") {
            return Err(scanner.error("special ordered sets (SOS) are not supported"));
        }
        let is_bound_dual = owner == "variable" && matches!(name, b"ipopt_zL_in" | b"ipopt_zU_in");
        if is_bound_dual && self.file.declarations.bound_duals.is_empty() {
            self.file.declarations.bound_duals = memory::filled(0.0, owners)?;
        }
        let is_factor = self.interpretation.is_scaled
            && name == b"scaling_factor"
            && matches!(owner, "variable" | "constraint");
        let first_factor = if owner == "variable" {
            0
        } else {
            header.variables
        };
        let factors = &mut self.file.declarations.factors;
        if is_factor && factors.is_empty() {
            *factors = memory::filled(0.0, header.variables + header.constraints)?;
        }
        for _ in 0..count {
            scanner.end_line()?;
            let index = scanner.index(owner, owners)?;
            let value = match kind & REAL_SUFFIX {
                0 => scanner.long_number()?,
                _ if is_bound_dual => scanner.finite_number()?,
                _ => scanner.number()?,
            };
            if is_bound_dual {
                self.file.declarations.bound_duals[index] += value;
            }
            // In AMPL, a suffix that is not set reads 0.
            if is_factor && value != 0.0 {
                if !(value > 0.0 && value.is_finite()) {
                    return Err(scanner.error(format_args!("the `scaling_factor` of {owner} {index} is {value}, but must be positive and finite")));
                }
                factors[first_factor + index] = value;
            }
        }
        scanner.end_line()
    }

    /// The first thing that the header promised and the file has not given.
    fn missing(&self) -> Option<String> {
        let (file, header) = (&self.file, &self.header);
        let functions = [
            ('V', header.variables, &file.defined),
            ('C', 0, &file.constraints),
            ('O', 0, &file.objectives),
        ];
        for (letter, first, functions) in functions {
            if let Some(index) = functions.iter().position(|f| f.expression.is_none()) {
                return Some(format!("the segment `{letter}{}`", first + index));
            }
        }
        let lists = [
            (
                file.declarations.limits.len(),
                header.constraints,
                "the constraints' limits (segment `r`)",
            ),
            (
                file.declarations.bounds.len(),
                header.variables,
                "the variables' bounds (segment `b`)",
            ),
            (
                self.jacobian_entries,
                header.jacobian_entries,
                "the last entries of the Jacobian (segments `J`)",
            ),
            (
                self.gradient_entries,
                header.gradient_entries,
                "the last entries of the gradient (segments `G`)",
            ),
        ];
        let short = lists
            .into_iter()
            .find(|(found, promised, _)| found < promised);
        short.map(|(.., what)| what.into())
    }
}

fn starts(scanner: &mut Scanner<'_>, owner: &str, values: &mut [f64]) -> Result<()> {
    for _ in 0..scanner.length("starts")? {
        scanner.end_line()?;
        let index = scanner.index(owner, values.len())?;
        values[index] = scanner.finite_number()?;
    }
    scanner.end_line()
}
