//! The scene's constants, step count and seed as controls on the page.
//!
//! What the page sends is never handed on as XL. It is read as a value of the control's type, and a
//! literal is written afresh from that value.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::pipeline::model::Settings;
use crate::xl::compile::{Constant, Program};
use crate::xl::value::Value;

/// No constant can have these names.
const STEPS: &str = "--steps";
const SEED: &str = "--seed";
/// In bytes.
const LONGEST_TEXT: usize = 200;

/// Values travel as text, since JavaScript's numbers cannot hold every `long`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(super) struct Control {
    name: String,
    kind: Kind,
    range: Option<(f64, f64)>,
    /// What the file and the command line say.
    default: String,
    value: String,
    /// Whether the page has set it.
    chosen: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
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
pub(super) struct Choices(BTreeMap<String, Control>);

/// The controls of a program that was compiled with `settings`.
pub(super) fn of_program(program: &Program, settings: &Settings) -> Vec<Control> {
    let steps = settings.steps;
    let steps = steps.unwrap_or_else(|| program.default_steps(settings.method.as_deref()));
    let constants = program.constants().iter().filter_map(Control::of_constant);
    let growth = [
        Control::new(STEPS, Kind::Count, steps.to_string()),
        Control::new(SEED, Kind::Long, settings.seed.to_string()),
    ];
    constants.chain(growth).collect()
}

impl Control {
    fn new(name: &str, kind: Kind, value: String) -> Control {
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
            ("boolean", _) => (Kind::Boolean, value.is_true().to_string()),
            ("byte", _) => (Kind::Byte, value.int().to_string()),
            ("short", _) => (Kind::Short, value.int().to_string()),
            ("int", _) => (Kind::Int, value.int().to_string()),
            ("long", _) => (Kind::Long, value.long().to_string()),
            ("float", _) => (Kind::Float, decimal(value.float())),
            ("double", _) => (Kind::Double, decimal(value.double())),
            ("String", Value::Text(text)) => (Kind::String, text.to_string()),
            _ => return None,
        };
        Some(Control {
            range: constant.range,
            ..Control::new(&constant.name, kind, text)
        })
    }

    /// `text` as a value of this control, written in the one way in which that value is written.
    fn read(&self, text: &str) -> Result<String, String> {
        let whole = |least: i64, most: i64| {
            let number = text.trim().parse().ok();
            let number = number.filter(|number| (least..=most).contains(number));
            let number = number.map(|number: i64| number.to_string());
            number.ok_or(format!("give a whole number from {least} to {most}"))
        };
        let value = match self.kind {
            Kind::String => return plain_text(text),
            Kind::Boolean => {
                let value = text.parse().map_err(|_| "give true or false".to_owned());
                return value.map(|value: bool| value.to_string());
            }
            Kind::Byte => whole(i8::MIN.into(), i8::MAX.into())?,
            Kind::Short => whole(i16::MIN.into(), i16::MAX.into())?,
            Kind::Int => whole(i32::MIN.into(), i32::MAX.into())?,
            Kind::Long => whole(i64::MIN, i64::MAX)?,
            Kind::Count => whole(0, i32::MAX.into())?,
            Kind::Float => (text.trim().parse().ok())
                .filter(|number: &f32| number.is_finite())
                .map(decimal)
                .ok_or("give a number")?,
            Kind::Double => (text.trim().parse().ok())
                .filter(|number: &f64| number.is_finite())
                .map(decimal)
                .ok_or("give a number")?,
        };
        // Compared as floats, since the bounds may have been written as such.
        let number = value.parse().unwrap_or(f32::NAN);
        match self.range {
            Some((least, most)) if !(least as f32..=most as f32).contains(&number) => Err(format!(
                "give a number from {} to {}",
                least as f32, most as f32
            )),
            _ => Ok(value),
        }
    }

    /// Its value in XL.
    fn literal(&self) -> String {
        match self.kind {
            Kind::String => format!("\"{}\"", self.value.replace('"', "\\\"")),
            Kind::Long => format!("{}L", self.value),
            _ => self.value.clone(),
        }
    }
}

/// The shortest text that reads back as the same number, without a fraction if an `int` will do.
fn decimal(number: impl std::fmt::Debug) -> String {
    let text = format!("{number:?}");
    let whole = text.strip_suffix(".0");
    let whole = whole.filter(|whole| whole.parse::<i32>().is_ok());
    whole.unwrap_or(&text).to_owned()
}

/// A scene may take a string as a file's name, so one from the page must not lead to other folders
/// or to hidden files.
fn plain_text(text: &str) -> Result<String, String> {
    let has_drive = matches!(text.as_bytes(), [letter, b':', ..] if letter.is_ascii_alphabetic());
    if text.contains(['/', '\\']) || text.starts_with('.') || has_drive {
        Err("a path cannot be set from the page; change it in the scene".into())
    } else if text.len() > LONGEST_TEXT || text.contains(char::is_control) {
        Err(format!("give one line of at most {LONGEST_TEXT} bytes"))
    } else {
        Ok(text.into())
    }
}

impl Choices {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Sets one of `controls`, or with no text gives it back to the scene.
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
        let choice = Control {
            value: control.read(text)?,
            chosen: true,
            ..control.clone()
        };
        self.0.insert(name.into(), choice);
        Ok(())
    }

    /// Forgets the choices for constants that have been edited or removed: the file has the last word.
    pub fn keep_to(&mut self, declared: &[Control]) {
        self.0.retain(|name, choice| {
            declared.iter().any(|control| {
                (&control.name, control.kind) == (name, choice.kind)
                    && control.default == choice.default
                    && control.read(&choice.value).is_ok()
            })
        });
    }

    pub fn applied_to(&self, settings: &Settings) -> Settings {
        let mut settings = settings.clone();
        for (name, choice) in &self.0 {
            match name.as_str() {
                STEPS => settings.steps = choice.value.parse().ok(),
                SEED => settings.seed = choice.value.parse().unwrap_or_default(),
                _ => {
                    settings.constants.retain(|(other, _)| other != name);
                    settings.constants.push((name.clone(), choice.literal()));
                }
            }
        }
        settings
    }

    /// The `declared` controls with their values: those chosen, or else those that were `computed`
    /// with the choices in force.
    pub fn shown(&self, declared: &[Control], computed: &[Control]) -> Vec<Control> {
        let show = |control: &Control| {
            let choice = self.0.get(&control.name);
            let computed = || computed.iter().find(|other| other.name == control.name);
            Control {
                value: choice.or_else(computed).unwrap_or(control).value.clone(),
                chosen: choice.is_some(),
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

    fn controls(scene: &str, choices: &Choices) -> Vec<Control> {
        let settings = choices.applied_to(&Settings::default());
        let model = Model::compile(&Source::Text(scene.into()), &settings, &Job::default());
        of_program(model.unwrap().program(), &settings)
    }

    fn value<'a>(controls: &'a [Control], name: &str) -> &'a str {
        let control = controls.iter().find(|control| control.name == name);
        &control.unwrap().value
    }

    #[test]
    fn a_value_reaches_the_scene_as_it_was_given() {
        let declared = controls(SCENE, &Choices::default());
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
            let mut choices = Choices::default();
            choices.set(&declared, name, Some(text)).unwrap();
            assert_eq!(value(&controls(SCENE, &choices), name), text);
        }
    }

    #[test]
    fn what_is_not_a_value_of_the_type_is_refused() {
        let declared = controls(SCENE, &Choices::default());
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
            let outcome = Choices::default().set(&declared, name, Some(text));
            assert!(outcome.is_err(), "{name} = {text}");
        }
    }

    #[test]
    fn a_choice_lasts_until_its_own_constant_is_edited() {
        let mut choices = Choices::default();
        let declared = controls(SCENE, &choices);
        choices.set(&declared, "age", Some("5")).unwrap();
        let shown = choices.shown(&declared, &controls(SCENE, &choices));
        assert_eq!((value(&shown, "age"), value(&shown, "size")), ("5", "10"));
        for (old, new, lasts) in [
            ("rows = 3", "rows = 4", true),
            ("age = 40", "age = 41", false),
            ("float age", "double age", false),
            ("0.1, 120", "10, 120", false),
            ("age", "years", false),
        ] {
            let mut kept = choices.clone();
            kept.keep_to(&controls(&SCENE.replace(old, new), &Choices::default()));
            assert_eq!(!kept.is_empty(), lasts, "{new}");
        }
    }
}
