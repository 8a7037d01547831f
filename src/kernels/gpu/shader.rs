//! The shaders, built into the library.

use burn::backend::wgpu::{KernelSource, SourceTemplate};
use cubecl::prelude::KernelId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shader {
    Repack,
    Fft,
    Fold,
    FoldAdjoint,
    Modulus,
    ModulusAdjoint,
    Mix,
    MixTotal,
    MixAdjoint,
    Combine,
}

impl Shader {
    /// Its `@workgroup_size`.
    pub fn threads(self) -> usize {
        if self == Self::Mix { 128 } else { 256 }
    }
}

macro_rules! wgsl {
    ($($name:literal),+) => {
        concat!($(include_str!(concat!("../../../shaders/", $name, ".wgsl"))),+)
    };
}

impl KernelSource for Shader {
    fn source(&self) -> SourceTemplate {
        SourceTemplate::new(match self {
            Self::Repack => wgsl!("prelude", "repack"),
            Self::Fft => wgsl!("prelude", "fft"),
            Self::Fold => wgsl!("prelude", "fold"),
            Self::FoldAdjoint => wgsl!("prelude", "fold_adjoint"),
            Self::Modulus => wgsl!("prelude", "modulus"),
            Self::ModulusAdjoint => wgsl!("prelude", "modulus_adjoint"),
            Self::Mix => wgsl!("prelude", "spins", "mix"),
            Self::MixTotal => wgsl!("prelude", "mix_total"),
            Self::MixAdjoint => wgsl!("prelude", "spins", "mix_adjoint"),
            Self::Combine => wgsl!("prelude", "combine"),
        })
    }

    fn id(&self) -> KernelId {
        KernelId::new::<Self>().info(*self)
    }

    fn lang(&self) -> &'static str {
        "wgsl"
    }
}
