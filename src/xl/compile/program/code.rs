//! The compiled form of functions: trees in which every name has become a number.

use std::rc::Rc;

use crate::base::error::{Error, Span};
use crate::base::job::with_stack;
use crate::xl::compile::{Here, NativeId, Primitive};
use crate::xl::declare;
use crate::xl::graph::{EdgeBits, Heading, OriginId};
use crate::xl::value::{ClassId, Value};

pub(crate) use crate::xl::syntax::ast::{BinaryOp, Direction};

/// A local variable's place in its function's frame. A receiver, then the arguments, come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Slot(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FunctionId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct GlobalId(pub u32);

/// A method's name and parameter types, which the methods that override it share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Selector(pub u32);

/// A statement that `break` or `continue` can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Label(pub u32);

#[derive(Debug, Default)]
pub(crate) struct Function {
    pub slots: u32,
    pub body: Vec<Stmt>,
}

/// Marks a level of nesting at which the stack must be checked.
#[derive(Debug)]
pub(crate) struct Deep<T: Default>(pub Box<T>);

impl<T: Default> Drop for Deep<T> {
    fn drop(&mut self) {
        with_stack(|| drop(std::mem::take(&mut *self.0)));
    }
}

#[derive(Debug)]
pub(crate) enum Expr {
    Constant(Value),
    Local(Slot),
    Global(GlobalId, Span),
    Field(Box<Expr>, u32, Span),
    Element(Box<[Expr; 2]>, Span),
    Length(Box<Expr>, Span),
    /// Each of these yields the value that it stores.
    SetLocal(Slot, Box<Expr>),
    Set(Box<Assignment>),
    /// Stores at the next derivation, after combining with what the place holds by then.
    Defer(Box<Assignment>, Option<(BinaryOp, Primitive)>),
    /// Makes the call at the next derivation.
    DeferCall(Box<Call>),
    Binary(BinaryOp, Primitive, Box<[Expr; 2]>, Span),
    Not(Box<Expr>),
    And(Box<[Expr; 2]>),
    Or(Box<[Expr; 2]>),
    Same(Box<[Expr; 2]>),
    Conditional(Box<[Expr; 3]>),
    Convert(Primitive, Box<Expr>),
    /// A `char` as a string.
    Letter(Box<Expr>),
    Concatenate(Vec<Expr>, Span),
    Is(Box<Expr>, Test),
    /// Fails unless the value is null or passes the test.
    Cast(Box<Expr>, Test, Span),
    Call(Box<Call>),
    New(Box<New>),
    Array(Vec<Expr>),
    /// The lengths of the dimensions, and what the innermost is filled with.
    NewArray(Vec<Expr>, Box<Value>, Span),
    Sequence(Vec<Stmt>, Box<Expr>),
    Aggregate(Box<Aggregate>),
    Here(Box<(Here<'static>, Span)>),
    /// `here.number(name)` or `here.text(name)`.
    Column(Column, Box<Expr>, Span),
    Root,
    /// Fails, in a way that no `catch` stops.
    Refuse(Error),
    Deep(Deep<Expr>),
}

impl Default for Expr {
    fn default() -> Self {
        Expr::Constant(Value::Null)
    }
}

impl Expr {
    pub fn constant(&self) -> Option<&Value> {
        match self {
            Expr::Constant(value) => Some(value),
            _ => None,
        }
    }

    pub fn int(number: i32) -> Expr {
        Expr::Constant(Value::Int(number))
    }

    pub fn store(slot: Slot, value: Expr) -> Expr {
        Expr::SetLocal(slot, Box::new(value))
    }

    /// `value`, after the statements have run.
    pub fn after(statements: Vec<Stmt>, value: Expr) -> Expr {
        if statements.is_empty() {
            value
        } else {
            Expr::Sequence(statements, Box::new(value))
        }
    }
}

#[derive(Debug)]
pub(crate) enum Column {
    Number,
    /// With the number to use where there is none.
    NumberOr(Box<Expr>),
    Text,
}

/// What `instanceof` and casts can check.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Test {
    Class(ClassId),
    Array,
    Number,
}

#[derive(Debug)]
pub(crate) enum Place {
    Global(GlobalId),
    Field(Expr, u32),
    Element(Expr, Expr),
}

#[derive(Debug)]
pub(crate) struct Assignment {
    pub place: Place,
    pub value: Expr,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum Callee {
    Function(FunctionId),
    Native(NativeId),
    BuiltIn(&'static declare::Method),
    /// A constructor that only stores its arguments in these fields.
    Fill(Rc<[u32]>),
    /// A method without a body.
    Abstract,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dispatch {
    /// There is no receiver, or it may be null.
    Static,
    /// The first argument is the receiver.
    Direct,
    /// The receiver's class may override the callee.
    Virtual(Selector),
}

#[derive(Debug)]
pub(crate) struct Call {
    pub callee: Callee,
    pub dispatch: Dispatch,
    pub arguments: Vec<Expr>,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) struct New {
    pub class: ClassId,
    pub origin: OriginId,
    /// Fields that are set before the constructor runs: what an anonymous class captures.
    pub captures: Vec<(u32, Expr)>,
    pub constructor: Callee,
    pub arguments: Vec<Expr>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fold {
    Count,
    Sum,
    Product,
    Mean,
    Min,
    Max,
    First,
    Last,
    Empty,
    Exist,
    ForAll,
    Array,
    SelectRandomly,
    SelectWhere,
    SelectWhereMin,
    SelectWhereMax,
}

/// Folds `value` over the results of `steps`.
#[derive(Debug)]
pub(crate) struct Aggregate {
    pub fold: Fold,
    /// The type of the arithmetic, if there is any.
    pub within: Primitive,
    pub steps: Vec<Step>,
    pub value: Expr,
    /// A selection's condition, key or weight.
    pub criterion: Option<Expr>,
    /// The result if there are no values.
    pub initial: Value,
    pub span: Span,
}

#[derive(Debug, Default)]
pub(crate) enum Stmt {
    #[default]
    Nothing,
    Expr(Expr),
    Block(Vec<Stmt>),
    If(Expr, Box<[Stmt; 2]>),
    Loop(Box<Loop>),
    /// Runs the body for each result of the steps.
    Each(Label, Vec<Step>, Box<Stmt>),
    Switch(Box<Switch>),
    Labelled(Label, Box<Stmt>),
    Break(Label),
    Continue(Label),
    Return(Expr),
    /// Adds a value to the array in the slot.
    Yield(Slot, Expr, Span),
    Throw(Expr, Span),
    Try(Box<Try>),
    Rule(Box<Rule>),
    /// Builds a graph of loose nodes.
    MakeGraph(Vec<Stmt>),
    /// A step in building the right side that is running.
    Produce(Produce),
    Deep(Deep<Stmt>),
}

#[derive(Debug)]
pub(crate) enum Produce {
    Node(Expr, Span),
    Edge(Expr, Direction),
    Branch(Vec<Stmt>),
    Separator,
    Root(Span),
    Cut,
}

#[derive(Debug)]
pub(crate) struct Loop {
    pub label: Label,
    /// Tested before each pass.
    pub before: Option<Expr>,
    pub body: Stmt,
    pub update: Vec<Stmt>,
    /// Tested after each pass.
    pub after: Option<Expr>,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) struct Switch {
    pub label: Label,
    pub value: Expr,
    /// Each value, and the statement at which it enters the body.
    pub cases: Vec<(Expr, usize)>,
    pub default: usize,
    pub body: Vec<Stmt>,
}

#[derive(Debug)]
pub(crate) struct Try {
    pub body: Stmt,
    pub catches: Vec<(Vec<ClassId>, Slot, Stmt)>,
    pub finally: Stmt,
}

/// One stage of a search. It runs the stages after it once for each of its own results.
#[derive(Debug)]
pub(crate) enum Step {
    Do(Stmt),
    Filter(Expr),
    Range(Slot, [Expr; 2], Span),
    Elements(Slot, Expr, Span),
    /// `apply(n)`: derives before each of n passes, and after the last.
    Apply(Expr, Span),
    Extent(Extent),
    Follow(Follow),
    Closure(Box<Closure>),
    Relation(Box<Relation>),
    /// The first node differs from each of the others.
    Distinct(Slot, Vec<Slot>),
    /// No rule has replaced the node yet.
    Unreplaced(Slot),
    /// Only the first result.
    First(Vec<Step>),
    /// The results, or if there are none, one with these slots null.
    Optional(Vec<Step>, Vec<Slot>),
}

/// All nodes of a class and its subclasses.
#[derive(Debug)]
pub(crate) struct Extent {
    pub slot: Slot,
    pub class: ClassId,
    /// Other nodes of the pattern, each with the edges that lead from it to this one. If such
    /// nodes are rare, starting from them is quicker.
    pub shortcuts: Vec<(ClassId, Vec<(Heading, EdgeBits)>)>,
    pub span: Span,
}

/// A node's neighbours.
#[derive(Debug)]
pub(crate) struct Follow {
    pub from: Slot,
    pub to: Slot,
    pub mask: Expr,
    pub direction: Direction,
    pub span: Span,
}

/// The nodes that repeating a path leads to.
#[derive(Debug)]
pub(crate) struct Closure {
    pub from: Slot,
    pub to: Slot,
    /// The path leads from the node in the first slot to that in the second.
    pub ends: [Slot; 2],
    pub path: Vec<Step>,
    pub min: Expr,
    pub max: Option<Expr>,
    /// Only nodes for which this has a result count, and the search stops at them.
    pub until: Option<(Slot, Vec<Step>)>,
    pub span: Span,
}

/// The nodes of a class that are related to one along the edges that the turtle follows.
#[derive(Debug)]
pub(crate) struct Relation {
    pub kind: Kinship,
    pub from: Slot,
    pub to: Slot,
    pub class: ClassId,
    /// For a traversal: the class of its nodes and then any others, each with the slot for the
    /// array of a node's nearest descendants of that class.
    pub children: Vec<(ClassId, Slot)>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kinship {
    /// The nearest one.
    Ancestor,
    Ancestors,
    Descendants,
    /// Those with no other between.
    NearestDescendants,
    /// The node and its descendants, children first.
    Basipetal,
    /// The same, parents first.
    Acropetal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arrow {
    /// `==>`
    Replace,
    /// `==>>`
    Rewrite,
    /// `::>`
    Execute,
}

#[derive(Debug)]
pub(crate) struct Rule {
    /// Its number among the program's rules.
    pub index: usize,
    pub steps: Vec<Step>,
    pub arrow: Arrow,
    /// The matched nodes that are not context.
    pub replaced: Vec<Slot>,
    /// The first and the last of them.
    pub ends: Option<[Slot; 2]>,
    /// The matched edges between them: source, target and mask.
    pub edges: Vec<(Slot, Slot, Expr)>,
    /// Breaking to this leaves the match unchanged.
    pub label: Label,
    pub body: Vec<Stmt>,
    pub span: Span,
}
