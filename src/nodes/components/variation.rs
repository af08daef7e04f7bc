//! The `Variation` component, which picks one of several targets for each copy.

use glam::DAffine3;

use crate::base::error::{Diagnostic, Error, Result};
use crate::nodes::framework::component::{place_children, place_chosen};
use crate::nodes::framework::declaration::{Floats, choice, magnitude, warn_if_given};
use crate::nodes::{Node, Numeric, Stage, Variable, built_in};

choice! {
    Mode { Sequential = "sequential", Spread = "spread", Exceptional = "exceptional", Random = "random" }
}

built_in! {
    /// Shows one of its `multiply` targets for each copy of the component before it.
    ///
    /// `"sequential"` takes them in turn and `"spread"` in equal runs. `"exceptional"` takes the
    /// first, save at the listed copies, which take the others in turn. `"random"` draws one.
    Variation: Node {
        /// How it chooses.
        mode: Mode = "sequential";
        /// One for each target: its chance, the length of its run, or how often it repeats in turn.
        weights: Floats;
        /// The indices of the copies that are exceptional, from 0.
        exceptions: Floats;
        /// The target to show, from 0, in place of `mode`. It is rounded down and held in range.
        target: Numeric;
    }
    role: Wrapper,
    example: "Wreath(12, 2) -multiply-> Variation(\"sequential\")\n  [-multiply-> P(4) Cone(1.2, 0.4)] [-multiply-> P(9) M(0.4) Sphere(0.4)]",
    constructors: [(mode)],
    act: act,
}

fn act(variation: Variation, stage: &mut dyn Stage) -> Result<()> {
    if stage.target_count() == 0 {
        let warning = Diagnostic::new("this Variation has nothing to choose from");
        stage.warn(warning.hint("write Variation [-multiply-> A] [-multiply-> B]"));
    } else if stage.is_drawing() {
        let target = choose(variation, stage)?;
        place_chosen(target, stage)?;
    }
    place_children(DAffine3::IDENTITY, stage)
}

/// The index of the target that the current copy shows.
fn choose(variation: Variation, stage: &mut dyn Stage) -> Result<usize> {
    let count = stage.target_count();
    let mode = variation.mode()?;
    if mode != Mode::Exceptional {
        warn_if_given(variation, "exceptions", "mode = \"exceptional\"", stage);
    }
    if variation.target().is_set() {
        warn_if_given(variation, "weights", "`mode`, in place of `target`", stage);
        return Ok((variation.target().value(stage)? as usize).min(count - 1));
    }
    let weights = variation.weights().unwrap_or_else(|| vec![1.0; count]);
    let total: f64 = weights.iter().sum();
    if weights.len() != count {
        let message = format!(
            "this Variation has {count} targets, but {} weights",
            weights.len()
        );
        return Err(Error::new(message).hint("give one weight for each -multiply-> edge"));
    }
    if !total.is_normal() || weights.iter().any(|weight| *weight < 0.0) {
        return Err(Error::new("these `weights` are no shares of a whole")
            .hint("give numbers of 0 or more, not all 0"));
    }
    let sample = match mode {
        Mode::Sequential => {
            let min_weight = weights
                .iter()
                .copied()
                .filter(|weight| *weight > 0.0)
                .fold(1.0, f64::min);
            (stage.get(Variable::Index) + 0.5) * min_weight % total
        }
        Mode::Spread => (stage.get(Variable::Index) + 0.5) / stage.get(Variable::Count) * total,
        Mode::Random => stage.key().unit() * total,
        Mode::Exceptional => {
            warn_if_given(variation, "weights", "another `mode`", stage);
            let exceptions = variation.exceptions().unwrap_or_default();
            for &exception in &exceptions {
                magnitude(exception, "exceptions")?;
            }
            let index = stage.get(Variable::Index);
            let turn = exceptions.iter().position(|at| *at == index);
            return Ok(turn
                .filter(|_| count > 1)
                .map_or(0, |turn| 1 + turn % (count - 1)));
        }
    };
    let mut sum = 0.0;
    let chosen = weights.iter().position(|weight| {
        sum += weight;
        sample < sum
    });
    Ok(chosen.unwrap_or(count - 1))
}

#[cfg(test)]
mod tests {
    use crate::nodes::tests::harness::{error_message, points};

    /// Which of three targets each of `count` copies shows, as a string of digits.
    fn shown(count: usize, arguments: &str) -> String {
        let targets = "[-multiply-> Point] [-multiply-> M(1) Point] [-multiply-> M(2) Point]";
        let copies = points(&format!(
            "Wreath({count}) -multiply-> Variation({arguments}) {targets}"
        ));
        copies
            .iter()
            .map(|copy| copy.translation.z.to_string())
            .collect()
    }

    #[test]
    fn each_mode_has_its_pattern() {
        for (arguments, expected) in [
            ("\"sequential\"", "012012012"),
            ("\"sequential\", weights = {2, 0, 1}", "002002002"),
            ("\"sequential\", weights = {0.5, 0.25, 0.25}", "001200120"),
            ("\"spread\"", "000111222"),
            ("\"spread\", weights = {1, 6, 2}", "011111122"),
            ("\"exceptional\", exceptions = {2, 3, 8}", "001200001"),
            ("target = \"i/2 - 1\"", "000011222"),
        ] {
            assert_eq!(shown(9, arguments), expected, "{arguments}");
        }
    }

    #[test]
    fn random_choices_follow_the_weights() {
        let shown = shown(2000, "\"random\", weights = {3, 0, 1}");
        assert!((1420..1580).contains(&shown.matches('0').count()));
        assert!(!shown.contains('1') && shown.contains("22"));
    }

    #[test]
    fn wrong_modes_and_weights_are_explained() {
        assert!(error_message("Variation(\"randon\") -multiply-> Sphere").contains("random"));
        assert!(
            error_message("Variation(weights = {1, 2}) -multiply-> Sphere")
                .contains("one weight for each")
        );
        assert!(error_message("Variation(weights = {0}) -multiply-> Sphere").contains("not all 0"));
    }
}
