//! Stage 3: the body of the generated `record` function, and the kernels that it calls.
//!
//! The resolver drives this stage. It opens a [`Scope`] for each loop and branch, reads *leaves*
//! (Rust values and slots) into local names, builds formulas over them in the graph, and asks for
//! a formula to be added to a slot, which [`terms`] turns into a kernel.
//!
//! A leaf from Rust may be a number, a vector or a matrix, and a macro cannot see types. Such a
//! leaf is *open*, as is a formula over it: see [`shapes`].

mod kinks;
mod leaves;
mod products;
mod shapes;
mod terms;
mod totals;

use std::collections::{HashMap, HashSet};

use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote};
use s2qp_formula::{Graph, Node, Operation};

use leaves::{Leaf, Use, leaf_name};
pub(crate) use leaves::{Source, no_source};
pub(crate) use shapes::{Rule, Shown, Size};
pub(crate) use terms::Sink;

use crate::code::{Kernel, NAMES_PER_LET};
use crate::hygiene::Hygiene;

/// A pair of braces in `record`.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Scope(usize);

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum ScopeKind {
    /// It runs at most once for each run of its parent.
    #[default]
    Once,
    Loop,
    /// A block expression within the user's Rust. It may land in a closure, so it reads no local
    /// name of its parents and cannot return an error.
    Detached,
}

#[derive(Default)]
struct Block {
    parent: Scope,
    kind: ScopeKind,
    /// The `for …`, `if …` or `else` of each level of braces around the steps.
    headers: Vec<TokenStream>,
    steps: Vec<Step>,
    /// Its leaves by their source text. Data must give the same result each time that it is read.
    leaves: HashMap<String, Node>,
}

enum Step {
    Rust(TokenStream),
    /// Binds a leaf to its name. That is written last, when it is known whether the leaf is open.
    Read(usize),
    Nested(Scope),
}

/// What is known of a node, besides its operation.
#[derive(Clone, Copy, Default)]
struct Attributes {
    /// The innermost scope that holds one of its leaves.
    home: Scope,
    /// It may be a vector or a matrix.
    open: bool,
    shown: Shown,
    /// It may read an entry of a product.
    lazy: bool,
    /// It may read a sum whose loop is not yet written.
    pending: bool,
    /// It may read the square of a residual.
    fits: bool,
}

pub(crate) struct Record {
    pub(crate) graph: Graph,
    pub(crate) hygiene: Hygiene,
    attributes: Vec<Attributes>,
    leaves: Vec<Leaf>,
    blocks: Vec<Block>,
    current: Scope,
    names: usize,
    /// The operator that made an open node, for rustc's error if the shapes do not fit.
    operators: HashMap<Node, (Rule, Span)>,
    /// For each leaf that is a pending sum, its loops or branches and what each adds.
    pending: HashMap<usize, Vec<(Scope, Node)>>,
    /// For each term of a `squares`, its residual.
    residuals: HashMap<Node, Node>,
    /// The values of `let`s and arguments, and whether a kernel computes them already.
    named: HashMap<Node, bool>,
    /// Those of them that have a slot.
    shared: HashMap<Node, Node>,
    kernels: Vec<Kernel>,
    /// The statement that is being recorded.
    pub(crate) statement: Span,
    /// What to blame for sizes that do not fit, in a statement that the builder is not told of.
    pub(crate) subject: Option<String>,
    /// The number of nodes that have been written out, in kernels or in `record`.
    written: usize,
}

impl Record {
    pub(crate) fn new(hygiene: Hygiene) -> Self {
        Self {
            graph: Graph::default(),
            hygiene,
            attributes: Vec::new(),
            leaves: Vec::new(),
            blocks: vec![Block::default()],
            current: Scope::default(),
            names: 0,
            operators: HashMap::new(),
            pending: HashMap::new(),
            residuals: HashMap::new(),
            named: HashMap::new(),
            shared: HashMap::new(),
            kernels: Vec::new(),
            statement: Span::call_site(),
            subject: None,
            written: 0,
        }
    }

    pub(crate) fn kernels(&self) -> &[Kernel] {
        &self.kernels
    }

    /// A measure of the work so far.
    pub(crate) fn size(&self) -> usize {
        self.graph.operations().len().max(self.written)
    }

    /// How many fresh names have been made.
    pub(crate) fn names(&self) -> usize {
        self.names
    }

    /// A name that nothing else has.
    pub(crate) fn fresh(&mut self, stem: &str) -> Ident {
        self.names += 1;
        format_ident!("__{stem}_{}", self.names)
    }

    pub(crate) fn current(&self) -> Scope {
        self.current
    }

    pub(crate) fn go_to(&mut self, scope: Scope) {
        self.current = scope;
    }

    /// Enters a new scope. It takes its place in the code only when it is [`attach`](Self::attach)ed,
    /// so until then steps can still be put before it.
    pub(crate) fn enter(&mut self, kind: ScopeKind, headers: Vec<TokenStream>) -> Scope {
        self.blocks.push(Block {
            parent: self.current,
            kind,
            headers,
            ..Block::default()
        });
        self.current = Scope(self.blocks.len() - 1);
        self.current
    }

    /// Goes back to the parent of the current scope.
    pub(crate) fn leave(&mut self) {
        self.current = self.blocks[self.current.0].parent;
    }

    pub(crate) fn attach(&mut self, scope: Scope) {
        self.blocks[self.current.0].steps.push(Step::Nested(scope));
    }

    /// Leaves the current scope and attaches it.
    pub(crate) fn close(&mut self) {
        let scope = self.current;
        self.leave();
        self.attach(scope);
    }

    /// Does something in another scope.
    pub(crate) fn within<T>(&mut self, scope: Scope, work: impl FnOnce(&mut Self) -> T) -> T {
        let here = std::mem::replace(&mut self.current, scope);
        let result = work(self);
        self.current = here;
        result
    }

    pub(crate) fn push(&mut self, statement: TokenStream) {
        self.blocks[self.current.0]
            .steps
            .push(Step::Rust(statement));
    }

    /// The current scope and those around it whose names it may read, from the inside.
    fn visible(&self) -> impl Iterator<Item = (Scope, &Block)> {
        let entry = |scope: Scope| (scope, &self.blocks[scope.0]);
        std::iter::successors(Some(entry(self.current)), move |&(scope, block)| {
            (scope != Scope::default() && block.kind != ScopeKind::Detached)
                .then(|| entry(block.parent))
        })
    }

    pub(crate) fn sees(&self, scope: Scope) -> bool {
        self.visible().any(|(visible, _)| visible == scope)
    }

    /// Whether `outer` is in sight, with a loop between it and the current scope.
    pub(crate) fn repeats(&self, outer: Scope) -> bool {
        let mut between = self.visible().take_while(|&(scope, _)| scope != outer);
        between.any(|(_, block)| block.kind == ScopeKind::Loop) && self.sees(outer)
    }

    /// Whether the current scope is, or lies in, one that is [`ScopeKind::Detached`].
    pub(crate) fn is_detached(&self) -> bool {
        self.visible()
            .any(|(_, block)| block.kind == ScopeKind::Detached)
    }

    /// What takes the value out of a `Result` here.
    pub(crate) fn unwrap(&self) -> TokenStream {
        if self.is_detached() {
            quote!(.unwrap_or_else(|error| ::core::panic!("{}", error)))
        } else {
            quote!(?)
        }
    }

    /// The same for a check of sizes.
    pub(crate) fn unwrap_sizes(&self) -> TokenStream {
        let (subject, unwrap) = (self.subject.iter(), self.unwrap());
        quote!(#(.map_err(|error| __s2qp::blame(error, #subject)))* #unwrap)
    }

    /// A local name for `tokens`, which are evaluated here unless a visible scope has done so.
    pub(crate) fn local(&mut self, tokens: TokenStream) -> Ident {
        let node = self.read(Source::Number, tokens, no_source());
        self.name_of(node)
    }

    fn name_of(&self, leaf: Node) -> Ident {
        leaf_name(self.leaf(leaf).expect("only a leaf has a name"))
    }

    /// The leaf for `tokens`, which are evaluated here unless a visible scope has done so.
    pub(crate) fn read(&mut self, source: Source, tokens: TokenStream, spans: [Span; 2]) -> Node {
        let text = self.hygiene.identity(&tokens);
        if let Some(&known) = self
            .visible()
            .find_map(|(_, block)| block.leaves.get(&text))
        {
            return known;
        }
        let node = self.read_anew(source, tokens, spans);
        self.blocks[self.current.0].leaves.insert(text, node);
        node
    }

    /// The leaf for `tokens`, which are evaluated here.
    pub(crate) fn read_anew(
        &mut self,
        source: Source,
        tokens: TokenStream,
        spans: [Span; 2],
    ) -> Node {
        self.blocks[self.current.0]
            .steps
            .push(Step::Read(self.leaves.len()));
        self.declare(source, tokens, spans)
    }

    /// A leaf that is not yet read.
    fn declare(&mut self, source: Source, tokens: TokenStream, spans: [Span; 2]) -> Node {
        let (id, home) = (self.leaves.len(), self.current);
        let used_as = if source == source.element() {
            Use::Number
        } else {
            Use::Any
        };
        self.leaves.push(Leaf {
            source,
            tokens,
            spans,
            home,
            used_as,
            unwrap: self.unwrap_sizes(),
        });
        self.graph.node(match source.varies() {
            true => Operation::Varying(id),
            false => Operation::Data(id),
        })
    }

    fn leaf(&self, node: Node) -> Option<usize> {
        leaf_of(self.graph.operation(node))
    }

    fn attributes(&mut self, node: Node) -> &mut Attributes {
        while let Some(&operation) = self.graph.operations().get(self.attributes.len()) {
            let own = leaf_of(operation).map_or(Attributes::default(), |id| Attributes {
                home: self.leaves[id].home,
                open: self.leaves[id].used_as == Use::Any,
                lazy: self.leaves[id].source.is_lazy(),
                pending: self.pending.contains_key(&id),
                ..Attributes::default()
            });
            let operands = operation
                .operands()
                .map(|operand| self.attributes[operand.index()]);
            self.attributes.push(operands.fold(own, |a, b| Attributes {
                home: a.home.max(b.home),
                open: a.open || b.open,
                shown: a.shown.or(b.shown),
                lazy: a.lazy || b.lazy,
                pending: a.pending || b.pending,
                fits: a.fits || b.fits,
            }));
        }
        &mut self.attributes[node.index()]
    }

    /// The nodes behind `roots` of which `holds` is true, in order.
    fn reach_while(&mut self, roots: &[Node], holds: fn(&Attributes) -> bool) -> Vec<Node> {
        let Some(&last) = roots.iter().max() else {
            return Vec::new();
        };
        self.attributes(last);
        let holds = |node: Node| holds(&self.attributes[node.index()]);
        let mut reached = self.graph.reach(roots, holds);
        reached.retain(|&node| holds(node));
        reached
    }

    /// The statements of the whole function.
    pub(crate) fn body(&self) -> TokenStream {
        self.statements(Scope::default())
    }

    /// The statements of a scope, without its braces.
    pub(crate) fn statements(&self, scope: Scope) -> TokenStream {
        let steps = &self.blocks[scope.0].steps;
        let read = |step: &Step| match step {
            Step::Read(id) => Some(*id),
            Step::Rust(_) | Step::Nested(_) => None,
        };
        let reads: Vec<usize> = steps.iter().filter_map(read).collect();
        let mut code = TokenStream::new();
        let mut declared = HashSet::new();
        for ids in reads.chunks_exact(NAMES_PER_LET) {
            let names = ids.iter().map(|&id| leaf_name(id));
            code.extend(quote!(let (#(#names),*);));
            declared.extend(ids.iter().copied());
        }
        for step in steps {
            code.extend(match step {
                Step::Rust(statement) => statement.clone(),
                Step::Read(id) => {
                    let name = leaf_name(*id);
                    let keyword = (!declared.contains(id)).then(|| quote!(let));
                    self.leaves[*id].read(*id, &quote!(#keyword #name))
                }
                Step::Nested(inner) => self.nested(*inner),
            });
        }
        code
    }

    fn nested(&self, scope: Scope) -> TokenStream {
        let statements = self.statements(scope);
        match self.blocks[scope.0].headers.as_slice() {
            [] => quote!({ #statements }),
            headers => {
                (headers.iter().rev()).fold(statements, |inner, header| quote!(#header { #inner }))
            }
        }
    }
}

fn leaf_of(operation: Operation) -> Option<usize> {
    match operation {
        Operation::Varying(id) | Operation::Data(id) => Some(id),
        _ => None,
    }
}
