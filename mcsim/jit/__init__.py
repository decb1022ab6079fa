"""What compiled code is built from: cached kernels, SIMD lanes, and log and exp on lanes."""

from mcsim.jit.support import require_compiler

require_compiler()
