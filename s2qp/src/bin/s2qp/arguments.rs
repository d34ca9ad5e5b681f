//! The command line, and the other places that options come from.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::keys::{self, Settings};
use crate::{NAME_AND_VERSION, assignments};

/// The file of options that Ipopt reads from the current folder.
const IPOPT_FILE: &str = "ipopt.opt";

const USAGE: &str = "\
Solves a nonlinear program from an AMPL .nl file.

Usage: s2qp MODEL[.nl] [key=value ...]        print the iterations and the result
       s2qp STUB[.nl] -AMPL [key=value ...]   write STUB.sol, for AMPL, Pyomo or JuMP

  -s              write MODEL.sol without -AMPL too
  -o FILE         write it to FILE
  -h, --help      show this text
  -v, --version   show the version
  -=              list the options

Options are read from the environment variable s2qp_options, then from the command line.
Run under the name ipopt, the command also reads ipopt_options and the file ipopt.opt.
Names come from MODEL.row and MODEL.col, if they are there. Ctrl-C ends with the point so far.
Exit code: 0 solved (with -AMPL: STUB.sol written), 1 not solved, 2 bad arguments or file.";

/// What the user asks for.
pub(crate) enum Request {
    Print(String),
    Solve(Box<Job>),
}

pub(crate) struct Job {
    /// The `.nl` file.
    pub(crate) model: PathBuf,
    /// The `.sol` file, if one is wanted.
    pub(crate) answer: Option<PathBuf>,
    /// Whether a modelling system waits for it.
    pub(crate) for_ampl: bool,
    pub(crate) settings: Settings,
    /// About a file of options that was passed over.
    pub(crate) warning: Option<String>,
}

/// The first of the arguments is the command's own name.
pub(crate) fn parse(mut arguments: impl Iterator<Item = OsString>) -> Result<Request, String> {
    let program = PathBuf::from(arguments.next().unwrap_or_default());
    let (mut stub, mut answer, mut words) = (None, None, Vec::new());
    let (mut for_ampl, mut wants_answer) = (false, false);
    while let Some(argument) = arguments.next() {
        match &*argument.to_string_lossy() {
            "-h" | "-?" | "--help" => {
                return Ok(Request::Print(format!("{USAGE}\n\n{}", keys::list())));
            }
            "-v" | "-V" | "--version" => return Ok(Request::Print(NAME_AND_VERSION.into())),
            "-=" => return Ok(Request::Print(keys::list())),
            "-AMPL" => for_ampl = true,
            "-s" => wants_answer = true,
            // It tells AMPL's solvers not to echo their options, which this one never does.
            "-e" => {}
            "-o" => answer = Some(arguments.next().ok_or("the flag `-o` needs a path")?.into()),
            flag if flag.starts_with("-o") => answer = Some(PathBuf::from(&flag[2..])),
            flag if flag.starts_with('-') && flag.parse::<f64>().is_err() => {
                return Err(format!(
                    "unknown flag `{flag}`; an option is written `key=value`, and `s2qp --help` lists them"
                ));
            }
            word if stub.is_some() => words.push(word.to_owned()),
            _ => stub = Some(PathBuf::from(&argument)),
        }
    }
    let model = model_path(stub.ok_or_else(|| format!("no model was given\n\n{USAGE}"))?);
    let is_ipopt = (program.file_stem()).is_some_and(|name| name.eq_ignore_ascii_case("ipopt"));
    let settings = settings(&words, is_ipopt)?;
    wants_answer |= for_ampl || settings.wantsol & keys::WRITE_FILE != 0;
    let is_passed_over = settings.option_file.is_none() && Path::new(IPOPT_FILE).exists();
    Ok(Request::Solve(Box::new(Job {
        answer: answer.or_else(|| wants_answer.then(|| model.with_extension("sol"))),
        warning: is_passed_over.then(|| {
            format!("`{IPOPT_FILE}` was not read; `option_file_name={IPOPT_FILE}` reads it.")
        }),
        model,
        for_ampl,
        settings,
    })))
}

/// As in Ipopt, the command line overrides the environment, and a file overrides both.
fn settings(words: &[String], is_ipopt: bool) -> Result<Settings, String> {
    let mut settings = Settings::default();
    let apply = |settings: &mut Settings, text: &str| {
        (assignments::in_text(text).into_iter()).try_for_each(|it| settings.assign(it))
    };
    for variable in is_ipopt
        .then_some("ipopt_options")
        .into_iter()
        .chain(["s2qp_options"])
    {
        let text = std::env::var_os(variable).unwrap_or_default();
        apply(&mut settings, &text.to_string_lossy())
            .map_err(|message| format!("in `{variable}`: {message}"))?;
    }
    apply(&mut settings, &assignments::joined(words))?;
    if is_ipopt && Path::new(IPOPT_FILE).exists() {
        settings.option_file.get_or_insert(IPOPT_FILE.into());
    }
    if let Some(path) = (settings.option_file.clone()).filter(|path| path != Path::new("")) {
        let shown = path.display();
        let bytes = std::fs::read(&path)
            .map_err(|error| format!("cannot read the options in `{shown}`: {error}"))?;
        apply(&mut settings, &String::from_utf8_lossy(&bytes))
            .map_err(|message| format!("in `{shown}`: {message}"))?;
    }
    Ok(settings)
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
