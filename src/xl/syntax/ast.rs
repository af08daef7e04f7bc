//! The abstract syntax tree (AST) of XL. It records what was written and resolves no names: the
//! compiler decides whether `a.b` is a type, a package or a field, and whether `x[f]` is an element
//! or a field.

use crate::base::error::Span;
use crate::base::job::with_stack;

/// A recursive AST node with its span. Cloning and dropping are safe at any depth; any other
/// recursion over the tree needs `with_stack`.
#[derive(Debug)]
pub(crate) struct Spanned<K: Default> {
    pub kind: K,
    pub span: Span,
}

impl<K: Default> Drop for Spanned<K> {
    fn drop(&mut self) {
        let kind = std::mem::take(&mut self.kind);
        with_stack(|| drop(kind));
    }
}

impl<K: Default + Clone> Clone for Spanned<K> {
    fn clone(&self) -> Self {
        Spanned {
            kind: with_stack(|| self.kind.clone()),
            span: self.span,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Name {
    pub text: String,
    pub span: Span,
}

// Declarations

/// A compilation unit: one source file, which is the body of a class named after the file.
#[derive(Debug, Default)]
pub(crate) struct Unit {
    /// The file's name without folder and extension.
    pub name: String,
    pub imports: Vec<Import>,
    pub members: Vec<Member>,
    pub span: Span,
}

/// `import a.b.C;`, `import static other.*;`
#[derive(Clone, Debug)]
pub(crate) struct Import {
    pub is_static: bool,
    /// Never empty, and without the `*`.
    pub path: Vec<Name>,
    pub wildcard: bool,
}

pub(crate) type Member = Spanned<MemberKind>;

#[derive(Debug, Default)]
pub(crate) enum MemberKind {
    /// A stray `;`. The parser leaves these out.
    #[default]
    Empty,
    Field(Variables),
    Method(Box<Method>),
    Class(Box<Class>),
    /// `{ … }` or `static { … }`.
    Initializer {
        is_static: bool,
        body: Block,
    },
    /// A top-level rule, outside any method. It becomes part of `run`.
    Rule(Box<Rule>),
}

/// `const` and `global` are desugared: `const` sets `is_static` and `is_final`, `global` sets
/// `is_static`. `synchronized`, `transient` and the like are dropped.
#[derive(Debug, Default)]
pub(crate) struct Modifiers {
    pub annotations: Vec<Annotation>,
    pub visibility: Visibility,
    pub is_static: bool,
    pub is_final: bool,
    pub is_abstract: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Visibility {
    #[default]
    Package,
    Public,
    Protected,
    Private,
}

/// `@Steps(12)`, `@Range(min = 0, max = 1)`. Of a dotted name, only the last part is kept.
#[derive(Debug)]
pub(crate) struct Annotation {
    pub name: Name,
    pub arguments: Vec<Argument>,
    pub span: Span,
}

/// `float a = 1, b[] = {2};` as a field or a statement.
#[derive(Debug)]
pub(crate) struct Variables {
    pub modifiers: Modifiers,
    pub declarators: Vec<Declarator>,
}

#[derive(Debug)]
pub(crate) struct Declarator {
    /// Includes any `[]` written after the name.
    pub ty: Type,
    pub name: Name,
    pub value: Option<Expr>,
}

/// A module, class, interface or enum.
#[derive(Debug)]
pub(crate) struct Class {
    pub modifiers: Modifiers,
    pub kind: ClassKind,
    pub name: Name,
    pub type_parameters: Vec<Name>,
    /// A module's parameters.
    pub parameters: Vec<ModuleParameter>,
    pub base: Option<Base>,
    /// The interfaces that a class implements, or that an interface extends.
    pub interfaces: Vec<Type>,
    /// An enum's constants.
    pub constants: Vec<(Name, Vec<Argument>)>,
    pub members: Vec<Member>,
    /// The right side of a module's instantiation rule.
    pub instantiation: Option<Vec<Production>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ClassKind {
    Module,
    Class,
    Interface,
    Enum,
}

/// `float age = 60`, or `super.length`.
#[derive(Debug)]
pub(crate) struct ModuleParameter {
    /// Absent in `super.length`, but present in `float super.length`.
    pub ty: Option<Type>,
    /// Whether the parameter reuses an inherited field.
    pub inherited: bool,
    pub name: Name,
    pub default: Option<Expr>,
}

/// `extends Cylinder(length, 1).(setShader(RED))`
#[derive(Debug)]
pub(crate) struct Base {
    pub ty: Type,
    /// Absent when no parentheses were written.
    pub arguments: Option<Vec<Argument>>,
    /// The expressions inside `.( … )`.
    pub with: Vec<Expr>,
}

/// A method or a constructor. An operator overload is a method with a name such as `operator+`.
#[derive(Debug)]
pub(crate) struct Method {
    pub modifiers: Modifiers,
    pub type_parameters: Vec<Name>,
    /// Absent for a constructor.
    pub returns: Option<Type>,
    /// Whether this is a generator method, `Node* name()`, which yields any number of values.
    pub generator: bool,
    pub name: Name,
    pub parameters: Vec<Parameter>,
    /// A body written `[ … ]` is a block of one `StmtKind::Rules`.
    pub body: Option<Block>,
}

#[derive(Debug)]
pub(crate) struct Parameter {
    /// For `float... xs` this is `float[]`.
    pub ty: Type,
    pub name: Name,
    pub variadic: bool,
}

pub(crate) type Type = Spanned<TypeKind>;

/// `float`, `void`, `java.util.List<Leaf>[]`. A wildcard `?` is its upper bound, or `Object`.
#[derive(Clone, Debug, Default)]
pub(crate) struct TypeKind {
    /// The dotted name, never empty. Primitive types are names too.
    pub path: Vec<Name>,
    pub arguments: Vec<Type>,
    pub dimensions: u8,
}

// Statements

#[derive(Debug, Default)]
pub(crate) struct Block {
    pub statements: Vec<Stmt>,
}

pub(crate) type Stmt = Spanned<StmtKind>;

#[derive(Debug, Default)]
pub(crate) enum StmtKind {
    #[default]
    Empty,
    Block(Block),
    Variables(Variables),
    Class(Box<Class>),
    /// Includes `super(…)` and `this(…)`, as `ExprKind::ConstructorCall`.
    Expr(Expr),
    If {
        condition: Expr,
        then: Box<Stmt>,
        otherwise: Option<Box<Stmt>>,
    },
    Loop {
        header: Box<Loop>,
        body: Box<Stmt>,
    },
    Switch {
        value: Expr,
        cases: Vec<Case<Stmt>>,
    },
    Labelled {
        label: Name,
        body: Box<Stmt>,
    },
    Break(Option<Name>),
    Continue(Option<Name>),
    Return(Option<Expr>),
    Yield(Option<Expr>),
    Throw(Expr),
    /// Type-checked but never run, as in Java by default.
    Assert(Expr),
    /// The resources of `try (…)` are prepended to the statements of `body`.
    Try {
        body: Block,
        catches: Vec<Catch>,
        finally: Option<Block>,
    },
    /// `with (x) { … }`: the statement form of `x.( … )`.
    With {
        target: Expr,
        body: Box<Stmt>,
    },
    /// A rule block, `[ … ]`, of `Rule`s, `Rules` and `Block`s. Variables declared in one of its
    /// `Block`s stay in scope for the rules that follow.
    Rules(Vec<Stmt>),
    /// Only directly inside `Rules`.
    Rule(Box<Rule>),
    /// `makeGraph ==> …;` among ordinary statements. Its labels stay in scope afterwards.
    Produce {
        producer: Option<Expr>,
        right: Vec<Production>,
    },
}

/// The header of a loop, among statements or on a right side.
#[derive(Debug)]
pub(crate) enum Loop {
    While(Expr),
    DoWhile(Expr),
    /// `for (init; condition; update)`
    For {
        init: Vec<Stmt>,
        condition: Option<Expr>,
        update: Vec<Expr>,
    },
    /// `for (int i : values)` over a generator, an array or a collection. The forms without a
    /// variable are `for (1:n)`, `for (apply(n))` and `for ((* n:N *))`; a query's labels are
    /// visible in the body.
    Each {
        variable: Option<Parameter>,
        values: Expr,
    },
}

/// `case 1: …`, or `default: …` if `value` is absent. Control falls through to the next case.
#[derive(Debug)]
pub(crate) struct Case<T> {
    pub value: Option<Expr>,
    pub body: Vec<T>,
}

#[derive(Debug)]
pub(crate) struct Catch {
    pub types: Vec<Type>,
    pub name: Name,
    pub body: Block,
}

// Expressions

pub(crate) type Expr = Spanned<ExprKind>;

/// Parentheses around a single expression have no AST node.
#[derive(Debug, Default)]
pub(crate) enum ExprKind {
    #[default]
    Null,
    Bool(bool),
    /// A minus sign is a `Unary`, except in `-2147483648`.
    Int(i32),
    Long(i64),
    Float(f32),
    Double(f64),
    Char(u16),
    Text(String),
    /// A variable, a type or the start of a package; also `$`, the target inside `.( … )`.
    Name(String),
    This,
    /// Only as the target of a `Field` or a `Call`.
    Super,
    /// `target.name`, which may be part of a dotted type name.
    Field {
        target: Box<Expr>,
        name: Name,
    },
    /// `target[index]`: an element, or the field `index` of a node.
    Index {
        target: Box<Expr>,
        index: Box<Expr>,
    },
    /// `list[:]` generates the elements.
    Elements(Box<Expr>),
    /// `name(…)` or `target.name(…)`. On a right side, `name` may be a type.
    Call {
        target: Option<Box<Expr>>,
        name: Name,
        arguments: Vec<Argument>,
    },
    /// `this(…)` or `super(…)` in a constructor.
    ConstructorCall {
        is_super: bool,
        arguments: Vec<Argument>,
    },
    /// `new T(…)`, with the members of an anonymous class if it has a body.
    New {
        ty: Type,
        arguments: Vec<Argument>,
        body: Option<Vec<Member>>,
    },
    /// `new float[3][]`. `ty` is the whole array type.
    NewArray {
        ty: Type,
        lengths: Vec<Expr>,
    },
    /// `new float[] {1, 2}`, or a bare `{1, 2}`, which takes the type that its context expects.
    Array {
        ty: Option<Type>,
        items: Vec<Expr>,
    },
    /// `T.class`
    ClassOf(Type),
    Unary {
        op: UnaryOp,
        operand: Box<Expr>,
    },
    Binary {
        op: BinaryOp,
        left: Box<Expr>,
        right: Box<Expr>,
    },
    /// `=` and `+=`; when `deferred`, `:=` and `:+=`.
    Assign {
        op: Option<BinaryOp>,
        deferred: bool,
        target: Box<Expr>,
        value: Box<Expr>,
    },
    Conditional {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
    Cast {
        ty: Type,
        operand: Box<Expr>,
    },
    InstanceOf {
        operand: Box<Expr>,
        ty: Type,
    },
    /// `first : last` generates the integers from `first` to `last`, inclusive.
    Range {
        first: Box<Expr>,
        last: Box<Expr>,
    },
    /// `value :: condition` generates the values for which the condition holds.
    Guard {
        value: Box<Expr>,
        condition: Box<Expr>,
    },
    /// `target.(a(), b())` evaluates each expression with the target's members in scope, and yields
    /// the target.
    With {
        target: Box<Expr>,
        body: Vec<Expr>,
    },
    /// `(int k = f(), g(k), k * 2)`: `Variables` and `Expr` statements, then the value.
    Sequence {
        before: Vec<Stmt>,
        value: Box<Expr>,
    },
    /// `(* … *)`
    Query(Vec<Pattern>),
    /// `float x => float x * x`; with `=>*` it is a generator. `void => …` has no parameter.
    Lambda {
        parameter: Option<Box<Parameter>>,
        returns: Type,
        generator: bool,
        body: Box<Expr>,
    },
}

/// `f(name = value)` is always parsed as a named argument. If the callee has no such parameter or
/// attribute, the compiler treats it as Java's assignment to the variable `name`.
#[derive(Debug)]
pub(crate) struct Argument {
    pub name: Option<Name>,
    pub value: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum UnaryOp {
    Plus,
    Negate,
    Not,
    Complement,
    PreIncrement,
    PreDecrement,
    PostIncrement,
    PostDecrement,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BinaryOp {
    Power,
    Multiply,
    Divide,
    Remainder,
    Add,
    Subtract,
    ShiftLeft,
    ShiftRight,
    ShiftRightUnsigned,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    /// `<=>` gives -1, 0 or 1.
    Compare,
    /// `x in values`: a generator, an array, a collection or a volume.
    In,
    Equal,
    NotEqual,
    BitAnd,
    BitXor,
    BitOr,
    And,
    Or,
}

// Rules

#[derive(Debug)]
pub(crate) struct Rule {
    /// Empty in `==>> ^ X;`, which matches once.
    pub left: Vec<Pattern>,
    pub action: Action,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum Action {
    /// `==>` moves the edges of the matched nodes to the produced nodes, as in an L-system.
    Replace(Vec<Production>),
    /// `==>>` moves no edges.
    Rewrite(Vec<Production>),
    /// `::>`
    Execute(Box<Stmt>),
}

/// One item of a left side or a query. Two nodes with nothing between them are joined by a
/// successor edge.
pub(crate) type Pattern = Spanned<PatternKind>;

#[derive(Debug, Default)]
pub(crate) enum PatternKind {
    /// `,` between unconnected parts.
    #[default]
    Separator,
    Node {
        label: Option<Name>,
        test: NodeTest,
    },
    Edge(Edge),
    /// `[ … ]`: the first node inside is attached by a branch edge, unless an explicit edge
    /// precedes it.
    Branch(Vec<Pattern>),
    /// `(* … *)`: context, which is matched as part of the pattern but not replaced.
    Context(Vec<Pattern>),
    /// `(x > 0)`, after a comma or directly after a node. It does not break the chain of nodes.
    Condition(Expr),
    /// `{ … }`: code that runs when matching reaches this point.
    Code(Block),
    /// A transitive closure, `(-->)*`, `(> A)+`, `(<){1,3}` or `(>)?`: a repeated path, used in
    /// place of an edge. If `: ( … )` follows, the repetition stops at the first node where `until`
    /// matches.
    Closure {
        path: Vec<Pattern>,
        min: Box<Expr>,
        max: MaxRepeats,
        /// Written `<-( … )*-`: the path is followed from right to left.
        reversed: bool,
        until: Option<Vec<Pattern>>,
    },
    /// `(: … )`: a subpattern of which only the first match counts.
    First(Vec<Pattern>),
    /// `(? … )`: an optional subpattern. If it does not match, its labels are null.
    Optional(Vec<Pattern>),
}

/// The maximum number of repetitions of a closure's path.
#[derive(Debug)]
pub(crate) enum MaxRepeats {
    Unbounded,
    /// `{3}`: the maximum equals the minimum.
    Exact,
    At(Box<Expr>),
}

#[derive(Debug)]
pub(crate) enum NodeTest {
    /// `.`
    Any,
    /// `^`
    Root,
    /// `Bud`, `Bud(x, 5, .)`, `a.b`: a type, a variable or label that holds a node, or a call of a
    /// method that generates nodes. `guard` holds the conditions of `Bud.(age > 2)`.
    Named {
        path: Vec<Name>,
        /// An argument is `None` if it is `.` or left empty. A bare name binds a new variable,
        /// unless one of that name is in scope; any other expression is compared with the field.
        arguments: Option<Vec<Option<Expr>>>,
        guard: Vec<Expr>,
    },
    /// `` `expression` ``, `this`, a literal, or a chain of calls such as `a.getParent().next()`.
    Value(Expr),
}

#[derive(Debug)]
pub(crate) struct Edge {
    pub kind: EdgeKind,
    pub direction: Direction,
}

#[derive(Debug)]
pub(crate) enum EdgeKind {
    /// `>`, `<`, `---`, `<->`
    Successor,
    /// `+>`, `<+`, `-+-`, `<+>`
    Branch,
    /// `/>`, `</`, `-/-`, `</>`
    Refinement,
    /// `-->`, `<--`, `--`, `<-->`
    Any,
    /// `-e->`, `<-e-`, `-e-`, `<-e->`: a bit mask, or in a pattern a relation such as `ancestor`.
    Named(Expr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Forward,
    Backward,
    /// One way or the other.
    Either,
    /// Both ways at once.
    Both,
}

/// One item of a right side.
pub(crate) type Production = Spanned<ProductionKind>;

#[derive(Debug, Default)]
pub(crate) enum ProductionKind {
    /// `,` between unconnected parts.
    #[default]
    Separator,
    /// `s:Sphere(1).(setShader(RED))`. If the `Name`, `Field` or `Call` at the head of `value`
    /// names a type, it constructs a node of that type. A call of a void method runs, and produces
    /// no node.
    Node {
        label: Option<Name>,
        value: Expr,
    },
    /// `^`
    Root,
    /// The edge to the next node, in place of a successor or branch edge.
    Edge(Edge),
    /// `[ … ]`
    Branch(Vec<Production>),
    /// `{ … }`. Its variables stay in scope for the rest of the right side.
    Code(Block),
    If {
        condition: Expr,
        then: Vec<Production>,
        otherwise: Vec<Production>,
    },
    Loop {
        header: Box<Loop>,
        body: Vec<Production>,
    },
    Switch {
        value: Expr,
        cases: Vec<Case<Production>>,
    },
    /// Leaves the innermost loop or `switch`. Outside any, it abandons the rule and leaves the
    /// match unchanged.
    Break,
    Continue,
    /// `cut`: discards the nodes that followed the matched ones.
    Cut,
}
