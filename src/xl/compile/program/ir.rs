//! The intermediate representation (IR) that the interpreter runs: trees of expressions, statements
//! and search steps, in which every name is resolved to an index.

use std::rc::Rc;

use crate::base::error::{Error, Span};
use crate::base::job::with_stack;
use crate::xl::compile::{Here, NativeId, Primitive};
use crate::xl::declare;
use crate::xl::graph::{EdgeBits, EdgeDirection, OriginId};
use crate::xl::value::{ClassId, Value};

pub(crate) use crate::xl::syntax::ast::{BinaryOp, Direction};

/// The index of a local variable in its function's frame. The receiver, if any, and then the
/// arguments come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Slot(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FunctionId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct GlobalId(pub u32);

/// The key for virtual dispatch: an interned method name and parameter types, shared by a method
/// and its overrides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Selector(pub u32);

/// Identifies the target statement of a `break` or `continue`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct JumpLabel(pub u32);

#[derive(Debug, Default)]
pub(crate) struct Function {
    pub slots: u32,
    pub body: Vec<Stmt>,
}

/// Wraps a nested IR node at which the interpreter must check for stack space.
#[derive(Debug)]
pub(crate) struct StackCheck<T: Default>(pub Box<T>);

impl<T: Default> Drop for StackCheck<T> {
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
    /// `SetLocal` and `Set` both evaluate to the value that they store.
    SetLocal(Slot, Box<Expr>),
    Set(Box<Assignment>),
    /// A deferred assignment, which takes effect at the next derivation. With an operator, the
    /// value is combined with what the target holds at that time.
    Defer(Box<Assignment>, Option<(BinaryOp, Primitive)>),
    /// A setter call that is deferred to the next derivation.
    DeferCall(Box<Call>),
    Binary(BinaryOp, Primitive, Box<[Expr; 2]>, Span),
    Not(Box<Expr>),
    And(Box<[Expr; 2]>),
    Or(Box<[Expr; 2]>),
    /// XL's `==` on references; see `Value::xl_eq`.
    XlEq(Box<[Expr; 2]>),
    Conditional(Box<[Expr; 3]>),
    Convert(Primitive, Box<Expr>),
    /// Converts a `char` to a string.
    CharToString(Box<Expr>),
    Concatenate(Vec<Expr>, Span),
    InstanceOf(Box<Expr>, TypeTest),
    /// A checked cast: fails unless the value is null or passes the type test.
    Cast(Box<Expr>, TypeTest, Span),
    Call(Box<Call>),
    New(Box<New>),
    Array(Vec<Expr>),
    /// The lengths of the dimensions, and the initial value of the innermost elements.
    NewArray(Vec<Expr>, Box<Value>, Span),
    Sequence(Vec<Stmt>, Box<Expr>),
    Aggregate(Box<Aggregate>),
    Here(Box<(Here<'static>, Span)>),
    /// `here.number(name)` or `here.text(name)`.
    Column(ColumnRead, Box<Expr>, Span),
    Root,
    /// Fails with an error that no `catch` can handle.
    Abort(Error),
    StackCheck(StackCheck<Expr>),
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

    /// An expression that runs `statements`, and then evaluates to `value`.
    pub fn sequence(statements: Vec<Stmt>, value: Expr) -> Expr {
        if statements.is_empty() {
            value
        } else {
            Expr::Sequence(statements, Box::new(value))
        }
    }
}

#[derive(Debug)]
pub(crate) enum ColumnRead {
    Number,
    /// Holds the fallback for a missing value.
    NumberOr(Box<Expr>),
    Text,
}

/// The run-time type tests of `instanceof` and casts.
#[derive(Clone, Copy, Debug)]
pub(crate) enum TypeTest {
    Class(ClassId),
    Array,
    Number,
}

#[derive(Debug)]
pub(crate) enum Lvalue {
    Global(GlobalId),
    Field(Expr, u32),
    Element(Expr, Expr),
}

#[derive(Debug)]
pub(crate) struct Assignment {
    pub lvalue: Lvalue,
    pub value: Expr,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum Callee {
    Function(FunctionId),
    Native(NativeId),
    BuiltIn(&'static declare::BuiltInMethod),
    /// A constructor that only stores its arguments, in the fields with these indices.
    StoreFields(Rc<[u32]>),
    /// A method without a body.
    Abstract,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dispatch {
    /// A non-virtual call without a null check: there is no receiver, or the receiver may be null.
    Static,
    /// A non-virtual call whose first argument is the receiver, which must not be null.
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
    /// Fields that are set before the constructor runs, such as an anonymous class's captured
    /// variables.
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

impl Fold {
    /// Each aggregate method by its name in XL.
    pub const NAMES: [(&str, Fold); 16] = [
        ("count", Fold::Count),
        ("sum", Fold::Sum),
        ("prod", Fold::Product),
        ("mean", Fold::Mean),
        ("min", Fold::Min),
        ("max", Fold::Max),
        ("first", Fold::First),
        ("last", Fold::Last),
        ("empty", Fold::Empty),
        ("exist", Fold::Exist),
        ("forall", Fold::ForAll),
        ("array", Fold::Array),
        ("selectRandomly", Fold::SelectRandomly),
        ("selectWhere", Fold::SelectWhere),
        ("selectWhereMin", Fold::SelectWhereMin),
        ("selectWhereMax", Fold::SelectWhereMax),
    ];

    pub fn named(name: &str) -> Option<Fold> {
        Fold::NAMES
            .iter()
            .find(|row| row.0 == name)
            .map(|row| row.1)
    }
}

/// Folds `value` over the results of `steps`.
#[derive(Debug)]
pub(crate) struct Aggregate {
    pub fold: Fold,
    /// The type in which an arithmetic fold computes.
    pub operand_type: Primitive,
    pub steps: Vec<SearchStep>,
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
    Empty,
    Expr(Expr),
    Block(Vec<Stmt>),
    If(Expr, Box<[Stmt; 2]>),
    Loop(Box<Loop>),
    /// Runs the body once for each result of the search steps.
    ForEach(JumpLabel, Vec<SearchStep>, Box<Stmt>),
    Switch(Box<Switch>),
    Labelled(JumpLabel, Box<Stmt>),
    Break(JumpLabel),
    Continue(JumpLabel),
    Return(Expr),
    /// Appends a value to the generator method's result array, which the slot holds.
    Yield(Slot, Expr, Span),
    Throw(Expr, Span),
    Try(Box<Try>),
    Rule(Box<Rule>),
    /// Builds nodes that are not attached to the main graph.
    MakeGraph(Vec<Stmt>),
    /// One operation in building the current right side.
    Produce(Produce),
    StackCheck(StackCheck<Stmt>),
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
    pub label: JumpLabel,
    /// The loop condition, if it is tested before each iteration.
    pub pre_test: Option<Expr>,
    pub body: Stmt,
    pub update: Vec<Stmt>,
    /// The loop condition, if it is tested after each iteration.
    pub post_test: Option<Expr>,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) struct Switch {
    pub label: JumpLabel,
    pub value: Expr,
    /// Each case's value, with the index in `body` of its first statement.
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

/// One step of a backtracking search, which evaluates a pattern or a generator. A step runs the
/// remaining steps once for each of its own results.
#[derive(Debug)]
pub(crate) enum SearchStep {
    Do(Stmt),
    Filter(Expr),
    Range(Slot, [Expr; 2], Span),
    Elements(Slot, Expr, Span),
    /// `apply(n)`: derives before each of n iterations, and after the last.
    Apply(Expr, Span),
    ExtentScan(ExtentScan),
    FollowEdge(FollowEdge),
    Closure(Box<TransitiveClosure>),
    Relation(Box<Relation>),
    /// Requires the node in the first slot to differ from the node in each other slot.
    Distinct(Slot, Vec<Slot>),
    /// Requires that no rule has replaced the node yet.
    Unreplaced(Slot),
    /// Keeps only the first result of the nested steps.
    First(Vec<SearchStep>),
    /// The results of the nested steps; if there are none, one result with these slots set to null.
    Optional(Vec<SearchStep>, Vec<Slot>),
}

/// Enumerates a class's extent: all nodes of the class and its subclasses.
#[derive(Debug)]
pub(crate) struct ExtentScan {
    pub slot: Slot,
    pub class: ClassId,
    /// The classes of other nodes of the pattern, each with the edges that lead from that node to
    /// this one. If such a class is rare, it is quicker to start the search there.
    pub alternative_starts: Vec<(ClassId, Vec<(EdgeDirection, EdgeBits)>)>,
    pub span: Span,
}

/// Enumerates a node's neighbours along the edges that match a mask.
#[derive(Debug)]
pub(crate) struct FollowEdge {
    pub from: Slot,
    pub to: Slot,
    pub mask: Expr,
    pub direction: Direction,
    pub span: Span,
}

/// Enumerates the nodes that are reached by repeating a path.
#[derive(Debug)]
pub(crate) struct TransitiveClosure {
    pub from: Slot,
    pub to: Slot,
    /// The slots of the start node and the end node of one repetition of `path`.
    pub ends: [Slot; 2],
    pub path: Vec<SearchStep>,
    pub min: Expr,
    pub max: Option<Expr>,
    /// A stop condition on the node in the slot. Only nodes that match it are results, and the
    /// search does not go past them.
    pub until: Option<(Slot, Vec<SearchStep>)>,
    pub span: Span,
}

/// Enumerates the nodes of a class that are ancestors or descendants of a node, along the edges
/// that the turtle follows.
#[derive(Debug)]
pub(crate) struct Relation {
    pub kind: RelationKind,
    pub from: Slot,
    pub to: Slot,
    pub class: ClassId,
    /// Only for a basipetal or acropetal traversal. Each entry is a class, and the slot that
    /// receives an array of the current node's nearest descendants of that class. The first class
    /// is the one that is traversed.
    pub children: Vec<(ClassId, Slot)>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RelationKind {
    /// The nearest ancestor of the class.
    Ancestor,
    Ancestors,
    Descendants,
    /// The topmost descendants of the class: the search does not go past a match.
    NearestDescendants,
    /// The node and its descendants, children first.
    Basipetal,
    /// The node and its descendants, parents first.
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
    /// The rule's index among the program's rules.
    pub index: usize,
    pub steps: Vec<SearchStep>,
    pub arrow: Arrow,
    /// The matched nodes that are not context.
    pub replaced: Vec<Slot>,
    /// The first and last replaced nodes.
    pub ends: Option<[Slot; 2]>,
    /// The matched edges between replaced nodes: source, target and mask.
    pub edges: Vec<(Slot, Slot, Expr)>,
    /// A `break` to this label abandons the rule and leaves the match unchanged.
    pub label: JumpLabel,
    pub body: Vec<Stmt>,
    pub span: Span,
}
