//! The grammar of files, modules, classes, methods and variables.

use super::ast::{
    Annotation, Base, Block, Class, ClassKind, Declarator, Import, Member, MemberKind, Method,
    Modifiers, ModuleParameter, Name, Parameter, Type, Unit, Variables, Visibility,
};
use super::lexer::TokenKind;
use super::parser::{ErrorReported, ParseResult, Parser};
use crate::base::error::Diagnostic;

impl Parser<'_> {
    pub(super) fn unit(&mut self) -> ParseResult<Unit> {
        let mut unit = Unit::default();
        self.items_with_recovery(Self::at_end, |parser| {
            let start = parser.pos;
            if parser.at("import") {
                unit.imports.push(parser.import()?);
            } else if parser.at("package") {
                parser.import()?;
            } else if parser.at_top_level_rule() {
                let rule = MemberKind::Rule(Box::new(parser.rule()?));
                unit.members.push(parser.spanned(start, rule));
            } else {
                unit.members.push(parser.member()?);
            }
            Ok(())
        })?;
        unit.span = self.span_since(0);
        Ok(unit)
    }

    fn at_top_level_rule(&self) -> bool {
        !self.at_modifier() && !self.at_class() && self.at_rule()
    }

    fn import(&mut self) -> ParseResult<Import> {
        self.pos += 1;
        let is_static = self.eat("static");
        let mut path = vec![self.name()?];
        let mut wildcard = false;
        while !wildcard && self.eat(".") {
            wildcard = self.eat("*");
            if !wildcard {
                path.push(self.name()?);
            }
        }
        self.semicolon()?;
        Ok(Import {
            is_static,
            path,
            wildcard,
        })
    }

    pub(super) fn class_body(&mut self) -> ParseResult<Vec<Member>> {
        let opener = self.pos;
        self.expect("{", "the fields and methods go between { and }")?;
        self.members(opener)
    }

    fn members(&mut self, opener: usize) -> ParseResult<Vec<Member>> {
        let members = self.items_with_recovery(Self::at_closer, Self::member)?;
        self.expect_closer(opener, "}")?;
        Ok(members)
    }

    fn member(&mut self) -> ParseResult<Member> {
        let start = self.pos;
        let kind = self.nested(Self::member_kind)?;
        Ok(self.spanned(start, kind))
    }

    fn member_kind(&mut self) -> ParseResult<MemberKind> {
        let modifiers = self.modifiers()?;
        if self.at_class() {
            return Ok(MemberKind::Class(Box::new(self.class(modifiers)?)));
        }
        if self.at("{") {
            return Ok(MemberKind::Initializer {
                is_static: modifiers.is_static,
                body: self.block()?,
            });
        }
        let type_parameters = self.type_parameters()?;
        let returns = match self.after_type(self.pos) {
            _ if self.at_constructor() => None,
            Some(next) if self.kind(next) == TokenKind::Word || self.matches_at(next, "*") => {
                Some(self.ty()?)
            }
            _ => return Err(self.expected_member(&modifiers)),
        };
        let generator = self.eat("*");
        if let Some(ty) = &returns
            && !self.matches_at(self.pos + 1, "(")
            && !self.at("operator")
        {
            let variables = self.variables(modifiers, ty)?;
            self.semicolon()?;
            return Ok(MemberKind::Field(variables));
        }
        Ok(MemberKind::Method(Box::new(Method {
            modifiers,
            type_parameters,
            returns,
            generator,
            name: self.method_name()?,
            parameters: self.list(["(", ")"], Self::parameter)?,
            body: self.method_body()?,
        })))
    }

    fn at_constructor(&self) -> bool {
        let has_body = self.closing_bracket(self.pos + 1).is_some_and(|closer| {
            self.matches_at(closer + 1, "{") || self.matches_at(closer + 1, "throws")
        });
        self.is_name(self.pos) && self.matches_at(self.pos + 1, "(") && has_body
    }

    fn expected_member(&mut self, modifiers: &Modifiers) -> ErrorReported {
        let is_assignment = self.operator_at(self.pos + 1) == Some("=");
        // About the number of tokens in a short left side.
        const MAX_LOOKAHEAD: usize = 24;
        let mut ahead = (self.pos..self.pos + MAX_LOOKAHEAD).take_while(|&at| {
            !matches!(self.lexeme(at), ";" | "}" | "") && !self.matches_at(at, "==>")
        });
        let has_wrong_arrow =
            ahead.any(|at| self.matches_at(at, "=>") || self.matches_at(at, "->"));
        let hint = match self.lexeme(self.pos) {
            ")" | "]" | "}" => "it closes nothing, so remove it",
            "[" => "a block of rules belongs to a method: `public void run() [ … ]`",
            "for" | "if" | "while" => "statements belong in a method, or on a rule's right side",
            _ if self.at_rule() && !modifiers.annotations.is_empty() => {
                "a rule takes no annotation; write `@Steps(5) public void run() [ … ]`"
            }
            _ if self.at_rule() => "a module's own rule follows its body: `module A { … } ==> B;`",
            _ if has_wrong_arrow => "the arrow of a rule is ==>",
            _ if is_assignment => "give its type first, as in `const float height = 2;`",
            _ => "to draw something, write a rule such as `Axiom ==> F(1) Sphere(0.2);`",
        };
        self.expected("a rule, a module, a variable or a method", hint)
    }

    fn method_name(&mut self) -> ParseResult<Name> {
        let mut name = self.name()?;
        if name.text == "operator" {
            let is_symbol = |kind| matches!(kind, TokenKind::Punct(byte) if byte != b'(');
            while is_symbol(self.kind(self.pos)) || self.at("in") {
                let part = self.word();
                name.text.push_str(&part.text);
                name.span = name.span.to(part.span);
            }
        }
        Ok(name)
    }

    fn method_body(&mut self) -> ParseResult<Option<Block>> {
        if self.eat("throws") {
            self.type_list()?;
        }
        if self.eat(";") {
            Ok(None)
        } else if self.at("[") {
            let rules = self.statement()?;
            Ok(Some(Block {
                statements: vec![rules],
            }))
        } else if self.at("{") {
            self.block().map(Some)
        } else {
            let hint = "put statements between { and }, or rules between [ and ]";
            Err(self.expected("the method's body", hint))
        }
    }

    pub(super) fn parameter(&mut self) -> ParseResult<Parameter> {
        self.modifiers()?;
        let mut ty = self.parameter_type()?;
        let variadic = self.eat("...");
        ty.kind.dimensions = ty.kind.dimensions.saturating_add(variadic.into());
        let name = self.name()?;
        self.dimensions(&mut ty);
        if self.operator_at(self.pos) == Some("=") {
            let error = Diagnostic::new("only a module's parameters can have defaults");
            return Err(self.fail(
                error.hint("remove it; a second method with fewer parameters can supply the value"),
            ));
        }
        Ok(Parameter { ty, name, variadic })
    }

    fn parameter_type(&mut self) -> ParseResult<Type> {
        let is_alone = matches!(self.lexeme(self.pos + 1), "," | ")" | "=");
        if self.is_name(self.pos) && is_alone {
            let error = Diagnostic::new("this parameter has no type");
            return Err(self.fail(error.hint("write its type first, as in `float length`")));
        }
        self.ty()
    }

    pub(super) fn variables(&mut self, modifiers: Modifiers, ty: &Type) -> ParseResult<Variables> {
        let mut declarators = vec![self.declarator(ty.clone())?];
        while self.eat(",") {
            // Each declarator clones the type, so a short text can take much memory.
            self.checkpoint()?;
            declarators.push(self.declarator(ty.clone())?);
        }
        Ok(Variables {
            modifiers,
            declarators,
        })
    }

    /// A declaration of one variable, for contexts in which a comma ends the declaration.
    pub(super) fn one_variable(&mut self) -> ParseResult<Variables> {
        let modifiers = self.modifiers()?;
        let ty = self.ty()?;
        Ok(Variables {
            modifiers,
            declarators: vec![self.declarator(ty)?],
        })
    }

    fn declarator(&mut self, mut ty: Type) -> ParseResult<Declarator> {
        let name = self.name()?;
        self.dimensions(&mut ty);
        let value = self.eat_operator("=").then(|| self.expression());
        let value = value.transpose()?;
        Ok(Declarator { ty, name, value })
    }

    pub(super) fn at_modifier(&self) -> bool {
        match self.lexeme(self.pos) {
            "@" | "public" | "protected" | "private" | "static" | "final" | "const" => true,
            "abstract" | "synchronized" => true,
            "global" | "transient" | "volatile" | "native" | "strictfp" => {
                self.kind(self.pos + 1) == TokenKind::Word
            }
            _ => false,
        }
    }

    pub(super) fn modifiers(&mut self) -> ParseResult<Modifiers> {
        let mut modifiers = Modifiers::default();
        while self.at_modifier() {
            match self.word().text.as_str() {
                "@" => modifiers.annotations.push(self.annotation()?),
                "public" => modifiers.visibility = Visibility::Public,
                "protected" => modifiers.visibility = Visibility::Protected,
                "private" => modifiers.visibility = Visibility::Private,
                "static" | "global" => modifiers.is_static = true,
                "final" => modifiers.is_final = true,
                "const" => (modifiers.is_static, modifiers.is_final) = (true, true),
                "abstract" => modifiers.is_abstract = true,
                _ => {}
            }
        }
        Ok(modifiers)
    }

    /// Parses an annotation whose `@` has been consumed.
    fn annotation(&mut self) -> ParseResult<Annotation> {
        let start = self.pos - 1;
        let mut name = self.name()?;
        while self.eat(".") {
            name = self.name()?;
        }
        let arguments = self.at("(").then(|| self.arguments()).transpose()?;
        Ok(Annotation {
            name,
            arguments: arguments.unwrap_or_default(),
            span: self.span_since(start),
        })
    }

    pub(super) fn at_class(&self) -> bool {
        self.at_any(&["class", "interface"])
            || (self.at_any(&["module", "enum"]) && self.kind(self.pos + 1) == TokenKind::Word)
    }

    pub(super) fn class(&mut self, modifiers: Modifiers) -> ParseResult<Class> {
        let kind = match self.word().text.as_str() {
            "module" => ClassKind::Module,
            "interface" => ClassKind::Interface,
            "enum" => ClassKind::Enum,
            _ => ClassKind::Class,
        };
        let mut class = Class {
            modifiers,
            kind,
            name: self.name()?,
            type_parameters: self.type_parameters()?,
            parameters: Vec::new(),
            base: None,
            interfaces: Vec::new(),
            constants: Vec::new(),
            members: Vec::new(),
            instantiation: None,
        };
        if kind == ClassKind::Module && self.at("(") {
            class.parameters = self.list(["(", ")"], Self::module_parameter)?;
        }
        if kind != ClassKind::Interface && self.eat("extends") {
            class.base = Some(self.base()?);
        }
        if self.eat("implements") || (kind == ClassKind::Interface && self.eat("extends")) {
            class.interfaces = self.type_list()?;
        }
        match kind {
            ClassKind::Module => self.module_body(&mut class)?,
            ClassKind::Enum => self.enum_body(&mut class)?,
            ClassKind::Class | ClassKind::Interface => class.members = self.class_body()?,
        }
        Ok(class)
    }

    fn module_parameter(&mut self) -> ParseResult<ModuleParameter> {
        self.modifiers()?;
        let has_type = !self.at("super");
        let mut ty = has_type.then(|| self.parameter_type()).transpose()?;
        let inherited = self.eat("super");
        if inherited {
            self.expect(".", "name the inherited field, as in `super.length`")?;
        }
        let name = self.name()?;
        if let Some(ty) = &mut ty {
            self.dimensions(ty);
        }
        let default = self.eat_operator("=").then(|| self.expression());
        Ok(ModuleParameter {
            ty,
            inherited,
            name,
            default: default.transpose()?,
        })
    }

    fn base(&mut self) -> ParseResult<Base> {
        let ty = self.element_type()?;
        let arguments = self.at("(").then(|| self.arguments()).transpose()?;
        let mut with = Vec::new();
        while self.eat(".") {
            with.extend(self.list(["(", ")"], Self::expression)?);
        }
        Ok(Base {
            ty,
            arguments,
            with,
        })
    }

    fn module_body(&mut self, module: &mut Class) -> ParseResult<()> {
        let has_body = self.at("{");
        if has_body {
            module.members = self.class_body()?;
        }
        if self.eat_operator("==>") {
            module.instantiation = Some(self.right_side()?);
        } else if self.at_any(&["=", "->", "-->", "::>"]) {
            return Err(self.expected("`==>`", "a module is drawn by `module A ==> F(1);`"));
        } else if !has_body {
            self.semicolon()?;
        }
        Ok(())
    }

    fn enum_body(&mut self, class: &mut Class) -> ParseResult<()> {
        let opener = self.pos;
        self.expect("{", "write `enum Stage { BUD, FLOWER }`")?;
        while self.is_name(self.pos) {
            let name = self.word();
            let arguments = self.at("(").then(|| self.arguments()).transpose()?;
            class.constants.push((name, arguments.unwrap_or_default()));
            if !self.eat(",") {
                break;
            }
        }
        class.members = self.members(opener)?;
        Ok(())
    }
}
