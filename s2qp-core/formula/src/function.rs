//! The table of functions. The numbers of each are its *rule*, in `s2qp`'s `elementary` module.

/// Which derivatives of a function can be nonzero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Curvature {
    /// None: it is piecewise constant.
    Step,
    /// The first: it is piecewise linear.
    Linear,
    /// Those by the first argument: the second holds no variable.
    SmoothInFirst,
    /// All.
    Smooth,
}

/// A place at which a derivative jumps, by the name that users know it by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs)]
pub enum Kink {
    Abs,
    Hypot,
    Max,
    Min,
    Norm,
}

macro_rules! functions {
    ($($variant:ident $name:ident: $arity:literal, $curvature:ident $(, $kink:ident)?;)*) => {
        /// A function of one or two numbers.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Function {
            $(#[doc = stringify!($name)] $variant,)*
        }

        impl Function {
            /// Every function, the macro's built-ins first.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// Its kink, if it has one at which a solve may stall.
            pub fn kink(self) -> Option<Kink> {
                match self {
                    $($(Self::$variant => Some(Kink::$kink),)?)*
                    _ => None,
                }
            }

            /// Its name. Generated code calls the rule by it.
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

impl Function {
    /// Those that a model in the macro can call by name. The list is closed, so that no release
    /// captures a user's function.
    pub fn built_ins() -> &'static [Self] {
        &Self::ALL[..Self::Pow as usize]
    }
}

// The variant, its name, the number of arguments, the curvature, and any kink.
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
    Abs abs: 1, Linear, Abs;
    Min min: 2, Linear, Min;
    Max max: 2, Linear, Max;
    Atan2 atan2: 2, Smooth;
    Hypot hypot: 2, Smooth, Hypot;

    // What `Graph::power` chooses among: aᵇ, a to a constant, and a constant b to the a.
    Pow pow: 2, Smooth;
    Powf powf: 2, SmoothInFirst;
    Exponential exponential: 2, SmoothInFirst;

    // Those of Rust functions alone.
    Erf erf: 1, Smooth;
    Erfc erfc: 1, Smooth;
    LnGamma ln_gamma: 1, Smooth;
    NormalCdf normal_cdf: 1, Smooth;
    LnNormalCdf ln_normal_cdf: 1, Smooth;
    XLnX x_ln_x: 1, Smooth;
    SphJ0 sph_j0: 1, Smooth;
    SphJ1 sph_j1: 1, Smooth;
    SphJ2 sph_j2: 1, Smooth;
    Signum signum: 1, Step;

    // Those of `.nl` files. A truth value is the number 0 or 1.
    Logistic logistic: 1, Smooth;
    SignedPower signed_power: 2, Smooth;
    Remainder remainder: 2, Linear;
    Floor floor: 1, Step;
    Ceil ceil: 1, Step;
    WholeQuotient whole_quotient: 2, Step;
    RoundToDigits round_to_digits: 2, Step;
    RoundToPlaces round_to_places: 2, Step;
    TruncateToPlaces truncate_to_places: 2, Step;
    Not not: 1, Step;
    And and: 2, Step;
    Or or: 2, Step;
    Equivalent equivalent: 2, Step;
    Less less: 2, Step;
    AtMost at_most: 2, Step;
    Equal equal: 2, Step;
    AtLeast at_least: 2, Step;
    Greater greater: 2, Step;
    Unequal unequal: 2, Step;
}
