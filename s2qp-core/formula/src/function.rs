//! The table of functions. The numbers of each are the rule of its name in `s2qp`'s `elementary`.

/// Which derivatives of a function can be nonzero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Curvature {
    /// The first: it is piecewise linear.
    Linear,
    /// Those by the first argument: the second holds no variable.
    SmoothInFirst,
    /// All.
    Smooth,
}

macro_rules! functions {
    ($($variant:ident $name:ident: $arity:literal, $curvature:ident;)*) => {
        /// A function of one or two numbers.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Function {
            $(#[doc = stringify!($name)] $variant,)*
        }

        impl Function {
            /// Every function.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name of its rule.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => stringify!($name),)* }
            }

            /// The number of its arguments.
            pub fn arity(self) -> usize {
                match self { $(Self::$variant => $arity,)* }
            }

            /// Which of its derivatives can be nonzero.
            pub fn curvature(self) -> Curvature {
                match self { $(Self::$variant => Curvature::$curvature,)* }
            }
        }
    };
}

functions! {
    Sqrt sqrt: 1, Smooth;
    Cbrt cbrt: 1, Smooth;
    Exp exp: 1, Smooth;
    ExpM1 exp_m1: 1, Smooth;
    Ln ln: 1, Smooth;
    Ln1p ln_1p: 1, Smooth;
    Log2 log2: 1, Smooth;
    Log10 log10: 1, Smooth;
    Softplus softplus: 1, Smooth;
    Sin sin: 1, Smooth;
    Cos cos: 1, Smooth;
    Tan tan: 1, Smooth;
    Asin asin: 1, Smooth;
    Acos acos: 1, Smooth;
    Atan atan: 1, Smooth;
    Sinh sinh: 1, Smooth;
    Cosh cosh: 1, Smooth;
    Tanh tanh: 1, Smooth;
    Asinh asinh: 1, Smooth;
    Acosh acosh: 1, Smooth;
    Atanh atanh: 1, Smooth;
    Abs abs: 1, Linear;
    Min min: 2, Linear;
    Max max: 2, Linear;
    Atan2 atan2: 2, Smooth;
    Hypot hypot: 2, Smooth;
    Pow pow: 2, Smooth;
    Powf powf: 2, SmoothInFirst;
    Exponential exponential: 2, SmoothInFirst;
}
