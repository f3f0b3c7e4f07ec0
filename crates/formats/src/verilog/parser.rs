//! The parser's state, and what all parts of the grammar share.

use rustc_hash::{FxHashMap, FxHashSet};
use wafersim_netlist::Direction;

use super::evaluate::Bits;
use super::lexer::{Class, Lexer, Token};
use super::switches::Switch;
use crate::hierarchy::{DEEPEST_NESTING, Module, Place, Wire, error_at, place_of};
use crate::{Diagnostic, Source, yosys};

pub(super) type Result<T> = std::result::Result<T, Diagnostic>;

const WIDEST_VECTOR: usize = 1 << 20;
/// How many bits vectors may add to a file, beyond a multiple of its size.
const BIT_ALLOWANCE: usize = 1 << 23;

/// What a name stands for.
#[derive(Clone, Copy)]
pub(super) enum Name {
    /// The signal's index, and what a use of it needs without a look at the module.
    Signal {
        index: u32,
        first: Wire,
        is_vector: bool,
        is_signed: bool,
    },
    Parameter(u32),
}

pub(super) struct Parameter {
    pub bits: Bits,
    /// Absent if it has an unknown bit or is too wide.
    pub value: Option<i64>,
}

/// What an `always` block has read and written so far.
#[derive(Default)]
pub(super) struct Accesses {
    pub read: FxHashSet<Wire>,
    pub written_blocking: FxHashSet<Wire>,
}

/// The module that is being read.
#[derive(Default)]
pub(super) struct Scope<'a> {
    pub module: Module<'a>,
    pub names: FxHashMap<&'a str, Name>,
    pub parameters: Vec<Parameter>,
    pub directions: FxHashMap<&'a str, Direction>,
    pub switches: Vec<Switch<'a>>,
    /// The `trireg` nets.
    pub charged: Vec<(Wire, &'a str)>,
    pub accesses: Option<Accesses>,
}

pub(super) struct Parser<'a> {
    pub source: &'a Source,
    pub lexer: Lexer<'a>,
    /// The next token.
    pub token: Token<'a>,
    previous: &'a str,
    pub scope: Scope<'a>,
    pub depth: usize,
    bits_spent: usize,
}

impl<'a> Parser<'a> {
    pub fn new(source: &'a Source) -> Result<Parser<'a>> {
        let mut lexer = Lexer::new(source);
        let token = lexer.next()?;
        Ok(Parser {
            source,
            lexer,
            token,
            previous: token.text,
            scope: Scope::default(),
            depth: 0,
            bits_spent: 0,
        })
    }

    pub fn place(&self, text: &str) -> Place {
        place_of(self.source, text)
    }

    pub fn here(&self) -> Place {
        self.place(self.token.text)
    }

    pub fn error(&self, at: &str, message: impl Into<String>) -> Diagnostic {
        self.source.error(self.source.span_of(at), message)
    }

    /// Refuses a construct that synthesis would turn into gates.
    pub fn behavioural(&self, at: Place, what: impl std::fmt::Display) -> Diagnostic {
        let message = format!("{what} is not supported in a netlist; this is behavioural Verilog");
        error_at(self.source, at, message).help(yosys::remedy(Some(self.source)))
    }

    pub fn unexpected(&self, expected: &str) -> Diagnostic {
        let help = "correct the syntax; a netlist holds declarations, gates, instances and `assign`";
        let message = format!("expected {expected} after `{}`, found", self.previous);
        match self.token.class {
            Class::End => self.error(self.previous, format!("{message} the end of the file")),
            _ => self.error(self.token.text, format!("{message} `{}`", self.token.text)),
        }
        .help(help)
    }

    pub fn advance(&mut self) -> Result<&'a str> {
        self.previous = self.token.text;
        self.token = self.lexer.next()?;
        Ok(self.previous)
    }

    /// The next token if it is a mark or could be a keyword, and otherwise nothing.
    #[inline]
    pub fn symbol(&self) -> &'a str {
        if matches!(self.token.class, Class::Word | Class::Mark) { self.token.text } else { "" }
    }

    #[inline]
    pub fn eat(&mut self, symbol: &str) -> Result<bool> {
        let is_next = self.symbol() == symbol;
        if is_next {
            self.advance()?;
        }
        Ok(is_next)
    }

    #[inline]
    pub fn expect(&mut self, symbol: &str) -> Result<()> {
        if self.eat(symbol)? { Ok(()) } else { Err(self.unexpected(&format!("`{symbol}`"))) }
    }

    pub fn at_name(&self) -> bool {
        matches!(self.token.class, Class::Word | Class::Escaped)
    }

    pub fn name(&mut self) -> Result<&'a str> {
        if self.at_name() { self.advance() } else { Err(self.unexpected("a name")) }
    }

    /// Reads `item, item, ...` and then `end`.
    pub fn list(&mut self, end: &str, mut item: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        item(self)?;
        while self.eat(",")? {
            item(self)?;
        }
        self.expect(end)
    }

    pub fn skip_past(&mut self, end: &str) -> Result<()> {
        while self.symbol() != end && self.token.class != Class::End {
            self.advance()?;
        }
        self.expect(end)
    }

    pub fn skip_delay(&mut self) -> Result<()> {
        if !self.eat("#")? {
            return Ok(());
        }
        let mut open = 0usize;
        loop {
            match (self.token.class, self.symbol()) {
                (Class::End, _) => return Err(self.unexpected("a delay")),
                (_, "(") => open += 1,
                (_, ")") if open > 0 => open -= 1,
                (Class::Mark, _) if open == 0 => return Err(self.unexpected("a delay")),
                _ => {}
            }
            self.advance()?;
            if open == 0 {
                return Ok(());
            }
        }
    }

    pub fn check_depth(&self, depth: usize) -> Result<()> {
        if depth <= DEEPEST_NESTING {
            return Ok(());
        }
        let error =
            self.error(self.token.text, format!("this nests deeper than the limit of {DEEPEST_NESTING}"));
        Err(error.help("give the inner parts wires of their own"))
    }

    pub fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.depth += 1;
        self.check_depth(self.depth)?;
        let result = inner(self);
        self.depth -= 1;
        result
    }

    /// Accounts for a vector before it is made, so that a short file cannot ask for all the memory.
    pub fn spend(&mut self, width: usize) -> Result<()> {
        self.spend_times(1, width)
    }

    pub fn spend_times(&mut self, times: usize, width: usize) -> Result<()> {
        self.bits_spent = self.bits_spent.saturating_add(times.saturating_mul(width));
        let limit = BIT_ALLOWANCE + 8 * self.source.text().len();
        let message = match width {
            _ if width > WIDEST_VECTOR => {
                format!("a vector of {width} bits is over the limit of {WIDEST_VECTOR}")
            }
            _ if self.bits_spent > limit => {
                format!("the file's vectors add up to more than the limit of {limit} bits")
            }
            _ => return Ok(()),
        };
        Err(self.error(self.previous, message).help("check the ranges and the repeat counts"))
    }
}
