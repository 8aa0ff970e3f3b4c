//! A parameter and the values at which a run is made, as `--sweep` gives them.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use suites::generate::Workload;

use crate::experiment::settings::{Settings, TERMS_PER_ENODE};
use crate::system::units;

/// The problems to which a parameter means something.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    Goals,
    RuleFiles,
    /// The generated suites that have a parameter of its name.
    Generated,
    Everything,
}

#[derive(Clone, Copy)]
enum Values {
    Whole { least: u64, greatest: u64 },
    Seconds,
    Bytes,
}

const COUNTS: Values = Values::Whole { least: 0, greatest: 1 << 50 };

/// The name of each numeric flag, its values and its reach, and how it changes the settings.
type Setting = (&'static str, Values, Reach, fn(&mut Settings, f64));

const SETTINGS: [Setting; 12] = [
    ("depth", Values::Whole { least: 0, greatest: u16::MAX as u64 }, Reach::Goals, |it, value| {
        it.depths = vec![value as u16];
    }),
    ("induction-depth", COUNTS, Reach::Goals, |it, value| it.induction_depth = value as usize),
    ("root-steps", COUNTS, Reach::Goals, |it, value| it.root_steps = value as usize),
    ("split-steps", COUNTS, Reach::Goals, |it, value| it.split_steps = value as usize),
    ("max-assumptions", COUNTS, Reach::Goals, |it, value| it.max_assumptions = value as usize),
    ("max-enodes", COUNTS, Reach::Goals, |it, value| {
        it.max_enodes = value as usize;
        it.max_new_terms = Some(it.max_enodes.saturating_mul(TERMS_PER_ENODE));
    }),
    ("max-total-enodes", COUNTS, Reach::Goals, |it, value| it.max_total_enodes = value as usize),
    ("rule-steps", COUNTS, Reach::RuleFiles, |it, value| it.rule_steps = Some(value as usize)),
    ("threads", Values::Whole { least: 1, greatest: 1024 }, Reach::Everything, |it, value| {
        it.threads = value as u16;
    }),
    ("repeat", Values::Whole { least: 1, greatest: 1 << 30 }, Reach::Everything, |it, value| {
        it.repeat = Some(value as u32);
    }),
    ("timeout", Values::Seconds, Reach::Everything, |it, value| it.timeout_seconds = value),
    ("memory-limit", Values::Bytes, Reach::Everything, |it, value| {
        it.memory_limit_bytes = value as u64;
    }),
];

impl Values {
    fn parse(self, text: &str) -> Result<f64, String> {
        match self {
            Self::Seconds => units::seconds(text),
            Self::Bytes => units::bytes(text).map(|bytes| bytes as f64),
            Self::Whole { least, greatest } => {
                let value = text.parse().ok().filter(|value| (least..=greatest).contains(value));
                let fault = || format!("expected a whole number from {least} to {greatest}");
                value.map(|value: u64| value as f64).ok_or_else(fault)
            }
        }
    }
}

/// In `run.json` it is the text of its flag, which is checked again when it is read.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Sweep {
    parameter: String,
    /// Ascending, and each once.
    values: Vec<f64>,
}

fn setting(parameter: &str) -> Option<&'static Setting> {
    SETTINGS.iter().find(|setting| setting.0 == parameter)
}

fn generated_parameters() -> Vec<&'static str> {
    let mut names: Vec<&str> =
        Workload::all().chain(Workload::linear()).flat_map(|it| it.parameters()).collect();
    names.sort_unstable();
    names.dedup();
    names
}

impl Sweep {
    /// Whether a sweep can have this parameter.
    pub fn varies(parameter: &str) -> bool {
        setting(parameter).is_some() || generated_parameters().contains(&parameter)
    }

    pub fn parameter(&self) -> &str {
        &self.parameter
    }

    pub fn reach(&self) -> Reach {
        setting(&self.parameter).map_or(Reach::Generated, |setting| setting.2)
    }

    /// For each value, `NAME=VALUE` and the settings under it.
    pub fn points(&self, settings: &Settings) -> impl Iterator<Item = (String, Settings)> {
        self.values.iter().map(|&value| {
            let mut settings = settings.clone();
            if let Some((.., set)) = setting(&self.parameter) {
                set(&mut settings, value);
            }
            (format!("{}={value}", self.parameter), settings)
        })
    }
}

impl FromStr for Sweep {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, values) =
            text.split_once('=').ok_or("expected NAME=V1,V2,..., such as depth=1,2,3")?;
        let parameter = name.trim().trim_start_matches("--").replace('_', "-");
        let kind = match setting(&parameter) {
            Some(setting) => setting.1,
            None if Self::varies(&parameter) => COUNTS,
            None => {
                let settings = SETTINGS.map(|setting| setting.0).join(", ");
                return Err(format!(
                    "`{name}` is neither a numeric setting ({settings}) nor a parameter of a generated suite ({})",
                    generated_parameters().join(", ")
                ));
            }
        };
        let value =
            |text: &str| kind.parse(text.trim()).map_err(|cause| format!("`{text}`: {cause}"));
        let mut values = values.split(',').map(value).collect::<Result<Vec<f64>, _>>()?;
        values.sort_by(f64::total_cmp);
        values.dedup();
        if values.len() < 2 {
            return Err("a sweep needs two values or more".into());
        }
        Ok(Self { parameter, values })
    }
}

impl fmt::Display for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let values: Vec<String> = self.values.iter().map(f64::to_string).collect();
        write!(f, "{}={}", self.parameter, values.join(","))
    }
}

impl From<Sweep> for String {
    fn from(sweep: Sweep) -> Self {
        sweep.to_string()
    }
}

impl TryFrom<String> for Sweep {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}
