//! The log that a modelling system shows, and that `output_file` gets.
//!
//! Pyomo takes each line that opens with a digit for an iteration of Ipopt's, and needs nine
//! numbers in it. It and other scripts find the count by the words `Number of Iterations....:`.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Instant;

use s2qp::Iteration;

use crate::arguments::Job;
use crate::print;

const LINES_BETWEEN_HEADINGS: usize = 20;
const HEADING: &str =
    "iter       objective  violation optimality      merit    penalty     radius    seconds moved";

pub(crate) struct Log {
    began: Instant,
    is_shown: bool,
    file: Option<LogFile>,
}

struct LogFile {
    path: PathBuf,
    /// After a failure, the error, which waits until the answer is safe.
    file: io::Result<File>,
    is_silent: bool,
}

impl Log {
    /// Opens with what became of the options.
    pub(crate) fn open(job: &Job) -> Result<Self, String> {
        let settings = &job.settings;
        let appends = settings.appends_to_log_file;
        let mut file = settings.log_file.clone().map(|path| LogFile {
            file: (File::options().create(true).write(true))
                .append(appends)
                .truncate(!appends)
                .open(&path),
            path,
            is_silent: settings.is_log_file_silent,
        });
        file.as_ref().map_or(Ok(()), LogFile::check)?;
        job.warning.iter().for_each(print);
        if !settings.ignored.is_empty() {
            let note = format!(
                "These options have no effect here: {}.",
                settings.ignored.join(", ")
            );
            if !settings.is_silent {
                print(&note);
            }
            file.iter_mut().for_each(|file| file.write(&note));
        }
        Ok(Self {
            began: Instant::now(),
            is_shown: job.for_ampl && !settings.is_silent,
            file,
        })
    }

    pub(crate) fn iteration(&mut self, state: &Iteration) {
        if !self.is_shown && self.file.is_none() {
            return;
        }
        if state.index().is_multiple_of(LINES_BETWEEN_HEADINGS) {
            self.line(HEADING);
        }
        self.line(&format!(
            "{:4} {:15.8e} {:10.2e} {:10.2e} {:10.2e} {:10.2e} {:10.2e} {:10.3} {:5}",
            state.index(),
            state.objective(),
            state.violation(),
            state.optimality(),
            state.merit(),
            state.penalty(),
            state.radius(),
            self.began.elapsed().as_secs_f64(),
            u8::from(state.accepted()),
        ));
    }

    /// Only the file gets the message.
    pub(crate) fn close(mut self, iterations: usize, message: &str) -> Result<(), String> {
        self.line(&format!("\nNumber of Iterations....: {iterations}"));
        self.file.map_or(Ok(()), |mut file| {
            file.is_silent = false;
            file.write(message);
            file.check()
        })
    }

    fn line(&mut self, text: &str) {
        if self.is_shown {
            print(text);
        }
        self.file.iter_mut().for_each(|file| file.write(text));
    }
}

impl LogFile {
    fn write(&mut self, text: &str) {
        if let (Ok(file), false) = (&mut self.file, self.is_silent)
            && let Err(error) = file.write_all(format!("{text}\n").as_bytes())
        {
            self.file = Err(error);
        }
    }

    fn check(&self) -> Result<(), String> {
        let failure = |error| format!("cannot write `{}`: {error}", self.path.display());
        self.file.as_ref().map(drop).map_err(failure)
    }
}
