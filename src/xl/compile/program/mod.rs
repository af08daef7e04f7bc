//! `Program`, the compiler's output: classes, functions, global variables and entry points.

pub(crate) mod arithmetic;
pub(super) mod effects;
pub(crate) mod ir;
pub(super) mod library;
pub(super) mod types;

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::base::error::{Error, Result, Span, nearest};
use crate::xl::declare::Declaration;
use crate::xl::graph::{EdgeBits, Origin};
use crate::xl::value::{ClassId, Value};
use ir::{Callee, Function, FunctionId, GlobalId, Selector};

pub(crate) struct Program {
    pub classes: Vec<Class>,
    /// The built-in and library classes.
    pub predefined: FxHashMap<&'static str, ClassId>,
    pub well_known: WellKnownClasses,
    pub functions: Vec<Function>,
    /// Each selector's name and number of parameters.
    pub selectors: Vec<(String, usize)>,
    pub globals: Vec<Global>,
    /// The static initializers, in the order in which they run.
    pub static_inits: Vec<StaticInit>,
    pub origins: Rc<[Origin]>,
    /// The top-level methods without parameters, those of the main file first.
    pub entry_points: Vec<EntryPoint>,
    /// Indexed by rule; `None` if the rule can be applied to a node in isolation. Otherwise the
    /// obstacle, with the rule's anchor class if it has one: without instances of that class, the
    /// rule does nothing.
    pub rule_obstacles: Vec<Option<(Option<ClassId>, ObstacleSite)>>,
    /// Each node class that has fields of node types, with the indices of those fields.
    pub node_reference_fields: Vec<(ClassId, Vec<usize>)>,
    pub constants: Vec<Constant>,
    pub multiply_edge: EdgeBits,
    pub child_edge: EdgeBits,
}

/// The classes that the language itself refers to.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WellKnownClasses {
    pub object: ClassId,
    pub string: ClassId,
    pub class: ClassId,
    pub node: ClassId,
    pub axiom: ClassId,
    pub throwable: ClassId,
    pub enumeration: ClassId,
    /// The box classes, indexed by `Primitive`.
    pub boxes: [ClassId; 8],
}

/// An obstacle to sharing the result of some code between nodes: the span of the offending code,
/// and the reason as a verb phrase, such as "prints".
pub(crate) type ObstacleSite = (Span, &'static str);

/// A static field, or a top-level variable of a file.
#[derive(Debug)]
pub(crate) struct Global {
    pub default_value: Value,
    pub initializer: Option<FunctionId>,
    /// Whether an instantiation rule may assign to the variable, or mutate the object that it
    /// holds.
    pub is_volatile: bool,
    /// Whether the nodes that the variable holds are kept alive in the graph.
    pub is_gc_root: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum StaticInit {
    Global(GlobalId),
    Block(FunctionId),
}

/// A method that can be run as a step.
#[derive(Debug)]
pub(crate) struct EntryPoint {
    pub name: String,
    pub function: FunctionId,
    /// Whether GroIMP would show a button for the method: it is public, void, not static and in the
    /// main file.
    pub is_button: bool,
    /// The count in the method's `@Steps` annotation.
    pub steps: Option<u64>,
    /// The obstacle, if any, to applying the method to each node in isolation. Only the code
    /// outside the method's rules counts.
    pub obstacle: Option<ObstacleSite>,
    pub span: Span,
}

/// A module, a class or a built-in type.
#[derive(Debug, Default)]
pub(crate) struct Class {
    pub name: String,
    pub base: Option<ClassId>,
    /// The nearest built-in that the class is or extends, as an index into
    /// `CompileInput::built_ins`.
    pub built_in: Option<usize>,
    /// The nearest built-in or library type that the class is or extends.
    pub declaration: Option<&'static Declaration>,
    /// The names of the instance fields, inherited ones first.
    pub field_names: Vec<String>,
    /// The indices of the fields that are set by a module's parameters, or by a built-in's longest
    /// constructor.
    pub parameters: Vec<usize>,
    /// Whether `parameters` come from a module, rather than from a built-in.
    pub has_own_parameters: bool,
    /// Whether the class has, or inherits, an instantiation rule.
    pub instantiates: bool,
    /// Whether the class has, or inherits, `@Variants`.
    pub has_variants: bool,
    pub is_node: bool,
    /// Whether the class is declared in a library file.
    pub is_library: bool,
    /// Whether the class's instantiation rule calls `getFirst` directly.
    pub calls_get_first: bool,
    /// The span of the declaration, for a class of the scene or of a library file.
    pub span: Option<Span>,
    /// The class itself, its superclasses from the nearest on, their interfaces, and last `Object`.
    pub supertypes: Vec<ClassId>,
    /// The initial field values of a new instance.
    pub defaults: Vec<Value>,
    /// Whether some default is an array, which must be copied for each instance.
    pub has_array_default: bool,
    /// The number of leading fields that are attributes of the built-in or library supertype.
    pub attribute_count: usize,
    /// The instance methods that the class itself declares.
    pub methods: FxHashMap<Selector, Callee>,
    pub instantiation: Option<FunctionId>,
    pub variants: Option<FunctionId>,
    /// Where the class's instantiation rule queries the graph or depends on a node's identity,
    /// directly or through its callees and the instantiation rules of the nodes that it creates.
    pub graph_effect: Option<ObstacleSite>,
}

/// A top-level constant of the scene.
#[derive(Clone, Debug)]
pub(crate) struct Constant {
    pub name: String,
    /// The type in XL syntax: `float`, `String`, `int[]`.
    pub type_name: String,
    /// The value, after any override. `None` if it is known only at run time.
    pub value: Option<Value>,
    /// The bounds of its `@Range`.
    pub range: Option<(f64, f64)>,
}

/// The members of `here`: properties of the copy that is being expanded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Here<'a> {
    /// `i`, an int.
    Index,
    /// `n`, an int.
    Count,
    /// `p`. This and the later variants are numbers of any type, unless stated otherwise.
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
    /// The turtle's length.
    Length,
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

    /// One more than the largest `ClassId`.
    pub fn class_count(&self) -> usize {
        self.classes.len()
    }

    #[inline]
    pub fn is_subtype(&self, class: ClassId, of: ClassId) -> bool {
        class == of || self.class(class).supertypes.contains(&of)
    }

    /// Looks up a class by name. A scene's class shadows a predefined one.
    pub fn class_named(&self, name: &str) -> Option<ClassId> {
        let index = self.classes.iter().rposition(|class| class.name == name)?;
        Some(ClassId(index as u32))
    }

    pub fn constants(&self) -> &[Constant] {
        &self.constants
    }

    /// The default number of steps for `method`, or for the scene's step method if it is `None`.
    pub fn default_steps(&self, method: Option<&str>) -> u64 {
        let entry = self.step_method(method).ok().flatten();
        entry.and_then(|entry| entry.steps).unwrap_or(1)
    }

    pub fn entry_point(&self, name: &str) -> Option<&EntryPoint> {
        self.entry_points.iter().find(|entry| entry.name == name)
    }

    /// The method called `name`. Without a name: `run`, or else the only public method.
    pub fn step_method(&self, name: Option<&str>) -> Result<Option<&EntryPoint>> {
        if let Some(entry) = self.entry_point(name.unwrap_or("run")) {
            return Ok(Some(entry));
        }
        let is_button = |entry: &&EntryPoint| entry.is_button && entry.name != "init";
        let buttons: Vec<&EntryPoint> = self.entry_points.iter().filter(is_button).collect();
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
        let hint = match nearest(
            name,
            self.entry_points.iter().map(|entry| entry.name.as_str()),
        ) {
            Some(near) => format!("did you mean --run {near}?"),
            None if names.is_empty() => format!("declare it: public void {name}() [ … ]"),
            None => choice,
        };
        Err(Error::new(format!(
            "the scene has no method `{name}` without parameters"
        ))
        .hint(hint))
    }

    /// Virtual dispatch: the method that an instance of `class` runs for a selector.
    #[inline]
    pub fn method(&self, class: ClassId, selector: Selector) -> Option<&Callee> {
        let mut supertypes = self.class(class).supertypes.iter();
        supertypes.find_map(|&class| self.class(class).methods.get(&selector))
    }

    /// The edges along which components multiply: the predefined `multiply`, and the scene's own.
    pub fn multiply_edge(&self) -> EdgeBits {
        self.multiply_edge
    }

    /// The edges to a component's children: the predefined `child`, and the scene's own.
    pub fn child_edge(&self) -> EdgeBits {
        self.child_edge
    }
}
