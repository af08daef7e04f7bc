//! The turtle commands that change the turtle's length, diameter and tropism. Each of these
//! variables has seven commands.

use crate::base::error::Result;
use crate::nodes::framework::declaration::{Float, finite};
use crate::nodes::{BuiltIn, Node, Stage, Variable, built_in};

/// A variable of the turtle state: its persistent value and its one-shot (local) value.
#[derive(Clone, Copy)]
pub(super) struct StateVariable(Variable, Variable);

pub(super) const LENGTH: StateVariable = StateVariable(Variable::Length, Variable::LocalLength);
pub(super) const DIAMETER: StateVariable =
    StateVariable(Variable::Diameter, Variable::LocalDiameter);
pub(super) const TROPISM: StateVariable = StateVariable(Variable::Tropism, Variable::LocalTropism);

impl StateVariable {
    /// The one-shot value if one is set, or else the persistent value.
    #[inline]
    pub fn one_shot(self, stage: &mut dyn Stage) -> f64 {
        let local = stage.get(self.1);
        if local.is_nan() {
            stage.get(self.0)
        } else {
            local
        }
    }

    fn set(self, value: f64, stage: &mut dyn Stage) -> Result<()> {
        stage.set(self.0, round_to_float(value)?);
        stage.set(self.1, f64::NAN);
        Ok(())
    }

    fn set_once(self, value: f64, stage: &mut dyn Stage) -> Result<()> {
        stage.set(self.1, round_to_float(value)?);
        Ok(())
    }
}

/// Rounds to single precision, in which the turtle keeps its state, and rejects a non-finite
/// result.
fn round_to_float(value: f64) -> Result<f64> {
    finite((value as f32).into(), "argument")
}

built_in! {
    /// The base of the commands that change the turtle's state.
    Assignment: Node {
        /// The value, or what is added, or the factor.
        argument: Float = 0.0;
    }
}

/// Declares one command; `$effect` gets its argument and the stage.
macro_rules! command {
    ($name:ident, $help:expr $(, $effect:expr)?) => {
        built_in! {
            #[doc = $help]
            $name: Assignment {}
            constructors: [(argument)],
            $(act: |node: $name, stage| {
                let effect: fn(f64, &mut dyn Stage) -> Result<()> = $effect;
                effect(node.argument(), stage)
            },)?
        }
    };
}

macro_rules! state_commands {
    ($($state:ident $noun:literal: $set:ident $add:ident $mul:ident $reset:ident
        $once:ident $once_add:ident $once_mul:ident;)*) => {
        $(
            command!($set, concat!("Sets the turtle's ", $noun, "."),
                |x, stage| $state.set(x, stage));
            command!($add, concat!("Adds to the turtle's ", $noun, "."),
                |x, stage| $state.set(stage.get($state.0) + x, stage));
            command!($mul, concat!("Multiplies the turtle's ", $noun, "."),
                |x, stage| $state.set(stage.get($state.0) * x, stage));
            command!($once, concat!("Sets the ", $noun, " up to the next shoot."),
                |x, stage| $state.set_once(x, stage));
            command!($once_add, concat!("Adds to the ", $noun, " up to the next shoot."),
                |x, stage| $state.set_once(stage.get($state.0) + x, stage));
            command!($once_mul, concat!("Multiplies the ", $noun, " up to the next shoot."),
                |x, stage| $state.set_once(stage.get($state.0) * x, stage));
            built_in! {
                #[doc = concat!("Gives the turtle the ", $noun, " that it started with.")]
                $reset: Node {}
                act: |_, stage| $state.set(Variable::initial()[$state.0 as usize], stage),
            }
        )*

        pub(crate) const STATE_COMMANDS: &[&BuiltIn] = &[Assignment::BUILT_IN, $(
            $set::BUILT_IN, $add::BUILT_IN, $mul::BUILT_IN, $reset::BUILT_IN,
            $once::BUILT_IN, $once_add::BUILT_IN, $once_mul::BUILT_IN,
        )*];
    };
}

state_commands! {
    LENGTH "length": L LAdd LMul L0 Ll LlAdd LlMul;
    DIAMETER "diameter": D DAdd DMul D0 Dl DlAdd DlMul;
    TROPISM "tropism": V VAdd VMul V0 Vl VlAdd VlMul;
}

macro_rules! data_commands {
    ($($name:ident)*) => {
        $(command!($name, "Carries a number that has no effect on what is drawn.");)*
        pub(crate) const DATA_COMMANDS: &[&BuiltIn] = &[$($name::BUILT_IN),*];
    };
}

data_commands! {
    N NAdd NMul N0 Nl NlAdd NlMul
    C CAdd CMul C0 Cl ClAdd ClMul
    H HAdd HMul H0 Hl HlAdd HlMul
    U UAdd UMul U0 Ul UlAdd UlMul
}
