//! The command line.

use std::ffi::OsString;
use std::path::PathBuf;

use s2qp::Options;

use crate::{NAME_AND_VERSION, options};

/// The environment variable through which AMPL passes options.
pub(crate) const OPTIONS_VARIABLE: &str = "s2qp_options";

const USAGE: &str = "\
Solves a nonlinear program from an AMPL .nl file.

Usage: s2qp MODEL[.nl] [key=value ...]        print the iterations and the result
       s2qp STUB[.nl] -AMPL [key=value ...]   write STUB.sol, for AMPL, Pyomo or JuMP

  -h, --help      show this text
  -v, --version   show the version
  -=              list the options

Options are read from the environment variable s2qp_options, then from the command line.
Names come from MODEL.row and MODEL.col, if they are there. Ctrl-C ends with the point so far.
Exit code: 0 solved (with -AMPL: STUB.sol written), 1 not solved, 2 bad arguments or file.";

/// What the user asks for.
pub(crate) enum Request {
    Print(String),
    Solve(Job),
}

pub(crate) struct Job {
    /// The `.nl` file.
    pub(crate) model: PathBuf,
    /// Whether a modelling system waits for a `.sol` file.
    pub(crate) for_ampl: bool,
    pub(crate) options: Options,
}

pub(crate) fn parse(
    arguments: impl Iterator<Item = OsString>,
    environment: Option<OsString>,
) -> Result<Request, String> {
    let (mut stub, mut for_ampl, mut settings) = (None, false, Vec::new());
    for argument in arguments {
        match &*argument.to_string_lossy() {
            "-h" | "-?" | "--help" => {
                return Ok(Request::Print(format!("{USAGE}\n\n{}", options::list())));
            }
            "-v" | "-V" | "--version" => return Ok(Request::Print(NAME_AND_VERSION.into())),
            "-=" => return Ok(Request::Print(options::list())),
            "-AMPL" => for_ampl = true,
            flag if flag.starts_with('-') && flag.parse::<f64>().is_err() => {
                return Err(format!(
                    "unknown flag `{flag}`; an option is written `key=value`, and `s2qp --help` lists them"
                ));
            }
            setting if stub.is_some() => settings.push(setting.to_owned()),
            _ => stub = Some(PathBuf::from(&argument)),
        }
    }
    let stub = stub.ok_or_else(|| format!("no model was given\n\n{USAGE}"))?;

    let mut options = Options::default().verbose(!for_ampl);
    if let Some(text) = environment {
        options = options::apply(options, &text.to_string_lossy())
            .map_err(|message| format!("in `{OPTIONS_VARIABLE}`: {message}"))?;
    }
    Ok(Request::Solve(Job {
        model: model_path(stub),
        for_ampl,
        options: options::apply(options, &settings.join(" "))?,
    }))
}

/// AMPL leaves the extension out, and a stub may have dots of its own.
fn model_path(stub: PathBuf) -> PathBuf {
    let mut extended = stub.clone().into_os_string();
    extended.push(".nl");
    let extended = PathBuf::from(extended);
    let is_whole = stub.extension().is_some_and(|extension| extension == "nl");
    if is_whole || (stub.exists() && !extended.exists()) {
        stub
    } else {
        extended
    }
}
