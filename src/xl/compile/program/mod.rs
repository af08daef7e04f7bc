//! A compiled scene.

pub(crate) mod arithmetic;
pub(crate) mod code;
pub(super) mod effects;
pub(super) mod library;
pub(super) mod types;

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::base::error::{Error, Result, Span, nearest};
use crate::xl::declare::Declaration;
use crate::xl::graph::{EdgeBits, Origin};
use crate::xl::value::{ClassId, Value};
use code::{Callee, Function, FunctionId, GlobalId, Selector};

pub(crate) struct Program {
    pub classes: Vec<Class>,
    /// The built-in and library classes.
    pub predefined: FxHashMap<&'static str, ClassId>,
    pub known: Known,
    pub functions: Vec<Function>,
    /// Each selector's name and number of parameters.
    pub selectors: Vec<(String, usize)>,
    pub globals: Vec<Global>,
    /// What sets up the variables, in order.
    pub setup: Vec<Setup>,
    pub origins: Rc<[Origin]>,
    /// The top-level methods without parameters, those of the main file first.
    pub entries: Vec<Entry>,
    /// For each rule that could not be applied to a node in isolation: the class without which
    /// it does nothing, and why.
    pub rule_obstacles: Vec<Option<(Option<ClassId>, Obstacle)>>,
    /// The node classes that have fields of node types, with those fields.
    pub holding_fields: Vec<(ClassId, Vec<usize>)>,
    pub constants: Vec<Constant>,
    pub multiply_edge: EdgeBits,
    pub child_edge: EdgeBits,
}

/// The classes that the language itself refers to.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Known {
    pub object: ClassId,
    pub string: ClassId,
    pub class: ClassId,
    pub node: ClassId,
    pub axiom: ClassId,
    pub throwable: ClassId,
    pub enumeration: ClassId,
    /// By primitive type.
    pub boxes: [ClassId; 8],
}

/// The place of something that forbids sharing, and what it does, to follow "it".
pub(crate) type Obstacle = (Span, &'static str);

/// A variable outside any function or instance.
#[derive(Debug)]
pub(crate) struct Global {
    pub zero: Value,
    pub initializer: Option<FunctionId>,
    /// Whether an instantiation rule may change it, or what it holds.
    pub is_volatile: bool,
    /// Whether a node in it stays in the graph.
    pub holds_nodes: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Setup {
    Global(GlobalId),
    Block(FunctionId),
}

/// A method that can be run as a step.
#[derive(Debug)]
pub(crate) struct Entry {
    pub name: String,
    pub function: FunctionId,
    /// Whether it is public, void, not static and in the main file.
    pub is_button: bool,
    /// What its `@Steps` says.
    pub steps: Option<u64>,
    /// What, outside its rules, keeps it from being applied to each node in isolation.
    pub obstacle: Option<Obstacle>,
    pub span: Span,
}

/// A module, a class or a built-in type.
#[derive(Debug, Default)]
pub(crate) struct Class {
    pub name: String,
    pub base: Option<ClassId>,
    /// The index, among the built-ins given to the compiler, of the nearest that it is or extends.
    pub built_in: Option<usize>,
    /// The nearest built-in or library type that it is or extends.
    pub declaration: Option<&'static Declaration>,
    /// Inherited ones first.
    pub field_names: Vec<String>,
    /// The fields that a module's parameters, or a built-in's longest constructor, set.
    pub parameters: Vec<usize>,
    /// Whether those come from a module, and not from a built-in.
    pub has_own_parameters: bool,
    /// Whether it has, or inherits, an instantiation rule.
    pub instantiates: bool,
    /// Whether it has, or inherits, `@Variants`.
    pub has_variants: bool,
    pub is_node: bool,
    /// Whether a file of the library declares it.
    pub is_library: bool,
    /// Whether its instantiation rule itself calls `getFirst`.
    pub calls_get_first: bool,
    /// Where a scene or a library file declares it.
    pub span: Option<Span>,
    /// Itself, its bases from the nearest on, what they implement, and last `Object`.
    pub supertypes: Vec<ClassId>,
    /// What a new instance's fields hold.
    pub defaults: Vec<Value>,
    /// Whether some default is an array, of which each instance needs its own.
    pub has_array_default: bool,
    /// How many of the fields are attributes of its built-in or library type.
    pub attribute_count: usize,
    /// The instance methods that it declares itself.
    pub methods: FxHashMap<Selector, Callee>,
    pub instantiation: Option<FunctionId>,
    pub variants: Option<FunctionId>,
    /// Where its instantiation rule, or that of something it makes, looks at the graph.
    pub graph_effect: Option<Obstacle>,
}

/// A top-level constant of the scene.
#[derive(Clone, Debug)]
pub(crate) struct Constant {
    pub name: String,
    /// As in XL: `float`, `String`, `int[]`.
    pub type_name: String,
    /// With any override applied. Absent if it is known only when the scene runs.
    pub value: Option<Value>,
    /// The bounds of its `@Range`.
    pub range: Option<(f64, f64)>,
}

/// What a model can ask about the copy that is being expanded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Here<'a> {
    /// `i`, an int.
    Index,
    /// `n`, an int.
    Count,
    /// `p`. This and those after it are numbers of any type, unless they say otherwise.
    Position,
    /// `rnd`
    Random,
    X,
    Y,
    /// `h`
    Height,
    Slope,
    Aspect,
    /// An int.
    Cover,
    N1,
    N2,
    N3,
    /// A string: "spring", "summer", "autumn" or "winter".
    Season,
    /// `number("dbh_cm")`
    Number(&'a str),
    /// `number("dbh_cm", 30)`: null where there is no tree list, no such column or an empty cell.
    NumberOr(&'a str),
    /// `text("sp")`, a string.
    Text(&'a str),
}

impl Program {
    #[inline]
    pub fn class(&self, class: ClassId) -> &Class {
        &self.classes[class.0 as usize]
    }

    /// Every class's number is below this.
    pub fn class_count(&self) -> usize {
        self.classes.len()
    }

    #[inline]
    pub fn is_subtype(&self, class: ClassId, of: ClassId) -> bool {
        class == of || self.class(class).supertypes.contains(&of)
    }

    /// The class that the scene means by a name.
    pub fn class_named(&self, name: &str) -> Option<ClassId> {
        let index = self.classes.iter().rposition(|class| class.name == name)?;
        Some(ClassId(index as u32))
    }

    pub fn constants(&self) -> &[Constant] {
        &self.constants
    }

    /// The steps that `method`, or else the scene's step method, runs unless told otherwise.
    pub fn default_steps(&self, method: Option<&str>) -> u64 {
        let entry = self.step_method(method).ok().flatten();
        entry.and_then(|entry| entry.steps).unwrap_or(1)
    }

    pub fn entry(&self, name: &str) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.name == name)
    }

    /// The method that is named, or else `run`, or else the only public one.
    pub fn step_method(&self, name: Option<&str>) -> Result<Option<&Entry>> {
        if let Some(entry) = self.entry(name.unwrap_or("run")) {
            return Ok(Some(entry));
        }
        let is_button = |entry: &&Entry| entry.is_button && entry.name != "init";
        let buttons: Vec<&Entry> = self.entries.iter().filter(is_button).collect();
        let names: Vec<&str> = buttons.iter().map(|entry| entry.name.as_str()).collect();
        let choice = format!("choose one with --run: {}", names.join(", "));
        let Some(name) = name else {
            return match buttons[..] {
                [] | [_] => Ok(buttons.first().copied()),
                [first, ..] => Err(Error::new(
                    "several methods could be the step, and none is named `run`",
                )
                .at(first.span)
                .hint(choice)),
            };
        };
        let hint = match nearest(name, self.entries.iter().map(|entry| entry.name.as_str())) {
            Some(near) => format!("did you mean --run {near}?"),
            None if names.is_empty() => format!("declare it: public void {name}() [ … ]"),
            None => choice,
        };
        Err(Error::new(format!(
            "the scene has no method `{name}` without parameters"
        ))
        .hint(hint))
    }

    /// The method that an instance of `class` runs for a selector.
    #[inline]
    pub fn method(&self, class: ClassId, selector: Selector) -> Option<&Callee> {
        let mut supertypes = self.class(class).supertypes.iter();
        supertypes.find_map(|&class| self.class(class).methods.get(&selector))
    }

    /// The edges along which components multiply: the predefined `multiply`, and the scene's own.
    pub fn multiply_edge(&self) -> EdgeBits {
        self.multiply_edge
    }

    /// Likewise for `child`.
    pub fn child_edge(&self) -> EdgeBits {
        self.child_edge
    }
}
