//! The page's controls for the scene's constants, step count and seed.
//!
//! Text from the page is never passed on as XL. It is parsed as a value of the control's type, and
//! a new literal is written from that value.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::pipeline::model::Settings;
use crate::xl::compile::{Constant, Program};
use crate::xl::value::Value;

/// The names of the two built-in controls. No constant can have these names.
const STEPS: &str = "--steps";
const SEED: &str = "--seed";
/// The maximum length of a string value.
const MAX_TEXT_BYTES: usize = 200;

/// One control. Values are sent as text, since JavaScript's numbers cannot hold every `long`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(super) struct Control {
    name: String,
    kind: ControlKind,
    range: Option<(f64, f64)>,
    /// The value from the scene file and the command line.
    default: String,
    value: String,
    /// Whether the page has overridden the value.
    chosen: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum ControlKind {
    Boolean,
    Byte,
    Short,
    Int,
    Long,
    Count,
    Float,
    Double,
    String,
}

/// The controls that the page has set, by name.
#[derive(Clone, Default)]
pub(super) struct ControlOverrides(BTreeMap<String, Control>);

/// The controls of a program that was compiled with `settings`.
pub(super) fn of_program(program: &Program, settings: &Settings) -> Vec<Control> {
    let steps = settings.steps;
    let steps = steps.unwrap_or_else(|| program.default_steps(settings.method.as_deref()));
    let constants = program.constants().iter().filter_map(Control::of_constant);
    let built_in_controls = [
        Control::new(STEPS, ControlKind::Count, steps.to_string()),
        Control::new(SEED, ControlKind::Long, settings.seed.to_string()),
    ];
    constants.chain(built_in_controls).collect()
}

impl Control {
    fn new(name: &str, kind: ControlKind, value: String) -> Control {
        Control {
            name: name.into(),
            kind,
            range: None,
            default: value.clone(),
            value,
            chosen: false,
        }
    }

    fn of_constant(constant: &Constant) -> Option<Control> {
        let value = constant.value.as_ref()?;
        let (kind, text) = match (constant.type_name.as_str(), value) {
            ("boolean", _) => (ControlKind::Boolean, value.is_true().to_string()),
            ("byte", _) => (ControlKind::Byte, value.int().to_string()),
            ("short", _) => (ControlKind::Short, value.int().to_string()),
            ("int", _) => (ControlKind::Int, value.int().to_string()),
            ("long", _) => (ControlKind::Long, value.long().to_string()),
            ("float", _) => (ControlKind::Float, decimal(value.float())),
            ("double", _) => (ControlKind::Double, decimal(value.double())),
            ("String", Value::Text(text)) => (ControlKind::String, text.to_string()),
            _ => return None,
        };
        Some(Control {
            range: constant.range,
            ..Control::new(&constant.name, kind, text)
        })
    }

    /// Validates `text` against this control's type and range, and returns it in canonical form.
    fn parse(&self, text: &str) -> Result<String, String> {
        let integer = |min: i64, max: i64| {
            let number = text.trim().parse().ok();
            let number = number.filter(|number| (min..=max).contains(number));
            let number = number.map(|number: i64| number.to_string());
            number.ok_or(format!("give a whole number from {min} to {max}"))
        };
        let value = match self.kind {
            ControlKind::String => return check_string(text),
            ControlKind::Boolean => {
                let value = text.parse().map_err(|_| "give true or false".to_owned());
                return value.map(|value: bool| value.to_string());
            }
            ControlKind::Byte => integer(i8::MIN.into(), i8::MAX.into())?,
            ControlKind::Short => integer(i16::MIN.into(), i16::MAX.into())?,
            ControlKind::Int => integer(i32::MIN.into(), i32::MAX.into())?,
            ControlKind::Long => integer(i64::MIN, i64::MAX)?,
            ControlKind::Count => integer(0, i32::MAX.into())?,
            ControlKind::Float => (text.trim().parse().ok())
                .filter(|number: &f32| number.is_finite())
                .map(decimal)
                .ok_or("give a number")?,
            ControlKind::Double => (text.trim().parse().ok())
                .filter(|number: &f64| number.is_finite())
                .map(decimal)
                .ok_or("give a number")?,
        };
        // Compare as `f32`, since the bounds may have been written as floats.
        let number = value.parse().unwrap_or(f32::NAN);
        match self.range {
            Some((min, max)) if !(min as f32..=max as f32).contains(&number) => Err(format!(
                "give a number from {} to {}",
                min as f32, max as f32
            )),
            _ => Ok(value),
        }
    }

    /// The control's value as an XL literal.
    fn literal(&self) -> String {
        match self.kind {
            ControlKind::String => format!("\"{}\"", self.value.replace('"', "\\\"")),
            ControlKind::Long => format!("{}L", self.value),
            _ => self.value.clone(),
        }
    }
}

/// The shortest text that parses to the same number, without ".0" if the number fits an `int`.
fn decimal(number: impl std::fmt::Debug) -> String {
    let text = format!("{number:?}");
    let whole = text.strip_suffix(".0");
    let whole = whole.filter(|whole| whole.parse::<i32>().is_ok());
    whole.unwrap_or(&text).to_owned()
}

/// Validates a string from the page. A scene may use it as a file name, so it must not lead to
/// other folders or to hidden files.
fn check_string(text: &str) -> Result<String, String> {
    let has_drive = matches!(text.as_bytes(), [letter, b':', ..] if letter.is_ascii_alphabetic());
    if text.contains(['/', '\\']) || text.starts_with('.') || has_drive {
        Err("a path cannot be set from the page; change it in the scene".into())
    } else if text.len() > MAX_TEXT_BYTES || text.contains(char::is_control) {
        Err(format!("give one line of at most {MAX_TEXT_BYTES} bytes"))
    } else {
        Ok(text.into())
    }
}

impl ControlOverrides {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Overrides the control `name`, or removes its override if `text` is `None`.
    pub fn set(
        &mut self,
        controls: &[Control],
        name: &str,
        text: Option<&str>,
    ) -> Result<(), String> {
        let control = controls.iter().find(|control| control.name == name);
        let control = control.ok_or("the scene has no such constant")?;
        let Some(text) = text else {
            self.0.remove(name);
            return Ok(());
        };
        let overridden = Control {
            value: control.parse(text)?,
            chosen: true,
            ..control.clone()
        };
        self.0.insert(name.into(), overridden);
        Ok(())
    }

    /// Drops the overrides of constants that have been edited or removed: the file takes
    /// precedence.
    pub fn retain_valid(&mut self, declared: &[Control]) {
        self.0.retain(|name, overridden| {
            declared.iter().any(|control| {
                (&control.name, control.kind) == (name, overridden.kind)
                    && control.default == overridden.default
                    && control.parse(&overridden.value).is_ok()
            })
        });
    }

    pub fn applied_to(&self, settings: &Settings) -> Settings {
        let mut settings = settings.clone();
        for (name, overridden) in &self.0 {
            match name.as_str() {
                STEPS => settings.steps = overridden.value.parse().ok(),
                SEED => settings.seed = overridden.value.parse().unwrap_or_default(),
                _ => {
                    settings.constants.retain(|(other, _)| other != name);
                    settings
                        .constants
                        .push((name.clone(), overridden.literal()));
                }
            }
        }
        settings
    }

    /// The `declared` controls with their current values: the override, or else the value in
    /// `computed`, which was compiled with the overrides applied.
    pub fn current_controls(&self, declared: &[Control], computed: &[Control]) -> Vec<Control> {
        let show = |control: &Control| {
            let overridden = self.0.get(&control.name);
            let computed = || computed.iter().find(|other| other.name == control.name);
            Control {
                value: overridden
                    .or_else(computed)
                    .unwrap_or(control)
                    .value
                    .clone(),
                chosen: overridden.is_some(),
                ..control.clone()
            }
        };
        declared.iter().map(show).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Job, Model, Source};

    const SCENE: &str = r#"@Range(0.1, 120) const float age = 40; const double size = 2 * age;
        const int rows = 3; const long key = 1; const byte tiny = 1; const boolean felled = false;
        const String season = "summer"; const int[] list = {1}; Axiom ==> F(1);"#;

    fn controls(scene: &str, overrides: &ControlOverrides) -> Vec<Control> {
        let settings = overrides.applied_to(&Settings::default());
        let model = Model::compile(&Source::Text(scene.into()), &settings, &Job::default());
        of_program(model.unwrap().program(), &settings)
    }

    fn value<'a>(controls: &'a [Control], name: &str) -> &'a str {
        let control = controls.iter().find(|control| control.name == name);
        &control.unwrap().value
    }

    #[test]
    fn a_value_reaches_the_scene_as_it_was_given() {
        let declared = controls(SCENE, &ControlOverrides::default());
        for (name, text) in [
            ("age", "0.1"),
            ("size", "-1e300"),
            ("size", "3000000000.0"),
            ("rows", "-2147483648"),
            ("key", "-9223372036854775808"),
            ("tiny", "-128"),
            ("felled", "true"),
            ("season", "\" + 1 + \"é"),
            ("season", "2026-06-21T17:30-04:00"),
            (STEPS, "12"),
            (SEED, "-3"),
        ] {
            let mut overrides = ControlOverrides::default();
            overrides.set(&declared, name, Some(text)).unwrap();
            assert_eq!(value(&controls(SCENE, &overrides), name), text);
        }
    }

    #[test]
    fn invalid_values_are_refused() {
        let declared = controls(SCENE, &ControlOverrides::default());
        for (name, text) in [
            ("age", "1 + 1"),
            ("age", "121"),
            ("size", "NaN"),
            ("size", "1e999"),
            ("rows", "2.5"),
            ("tiny", "128"),
            ("felled", "rows > 1"),
            ("season", "../other.csv"),
            ("season", "/tmp/other.csv"),
            ("season", ".hidden"),
            ("season", "C:other.csv"),
            ("season", "\\u0022"),
            ("season", "two\nlines"),
            ("list", "{2}"),
            ("unknown", "1"),
            (STEPS, "-1"),
        ] {
            let outcome = ControlOverrides::default().set(&declared, name, Some(text));
            assert!(outcome.is_err(), "{name} = {text}");
        }
    }

    #[test]
    fn an_override_lasts_until_its_own_constant_is_edited() {
        let mut overrides = ControlOverrides::default();
        let declared = controls(SCENE, &overrides);
        overrides.set(&declared, "age", Some("5")).unwrap();
        let shown = overrides.current_controls(&declared, &controls(SCENE, &overrides));
        assert_eq!((value(&shown, "age"), value(&shown, "size")), ("5", "10"));
        for (old, new, lasts) in [
            ("rows = 3", "rows = 4", true),
            ("age = 40", "age = 41", false),
            ("float age", "double age", false),
            ("0.1, 120", "10, 120", false),
            ("age", "years", false),
        ] {
            let mut kept = overrides.clone();
            kept.retain_valid(&controls(
                &SCENE.replace(old, new),
                &ControlOverrides::default(),
            ));
            assert_eq!(!kept.is_empty(), lasts, "{new}");
        }
    }
}
