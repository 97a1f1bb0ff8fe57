"""The form that `entries_for` takes inside kernels."""

from numba import types
from numba.extending import overload

from stages.core.lookup import entries_for, form_of_entries

overload(entries_for, strict=False, jit_options={"forceinline": True})(
    lambda samples, bits: form_of_entries(bits == types.none, isinstance(samples.number, types.Float))
)
