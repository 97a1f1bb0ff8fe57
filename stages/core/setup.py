"""All that a stage sees while it is programmed: its signals, its arithmetic and its registers."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from math import inf
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from fixedpoint.formats import QFormat
from fixedpoint.modes import Overflow
from fixedpoint.rounding import rounding_terms
from stages.arrays import Array, Codes, Floats, read_only
from stages.core.arithmetic import FloatRule, GeneralRule, Rule, ShiftRule, clamp
from stages.core.context import Context, Size
from stages.core.register import Register
from stages.core.signal import MAX_BITS, MAX_HEADROOM, Kind, Signal
from stages.core.stage_format import FormatError, StageFormat

_USUAL_BUS = 16
_MOST_REMEMBERED = 64
_remembered: dict[Hashable, tuple[Any, dict[str, Register], list[str]]] = {}

Work = TypeVar("Work")


class RegisterError(ValueError):
    """A value that was given does not suit its register."""


class FrameError(ValueError):
    """A stage's parameters do not suit this frame."""


class Setup:
    """What `Stage.program` is given. It hides whether a stage runs in floats or in integers.

    ``context`` is the frame's, and ``fixed`` says whether the stage runs in integers. ``input``, ``inputs``
    and ``output`` are signals, with a size, ``bits``, and the samples ``white``, ``floor`` and ``ceiling``.
    The examples are for a stage with ``formats = {"gain": "UQ2.8"}``.
    """

    def __init__(
        self,
        inputs: Sequence[Signal],
        output: Signal,
        context: Context,
        format: StageFormat | None = None,
        given: Mapping[str, Array] | None = None,
    ) -> None:
        self.inputs, self.input, self.planned, self.format = inputs, inputs[0], output, format
        self.knows_output = False
        self.given = given or {}
        """Values for registers that win over the stage's own: integers are codes, and floats are real."""
        self.registers: dict[str, Register] = {}
        self.warnings: list[str] = []
        self._context = context
        self.adopted: set[str] = set()

    @property
    def fixed(self) -> bool:
        return self.format is not None

    @property
    def output(self) -> Signal:
        self.knows_output = True
        return self.planned

    @property
    def context(self) -> Context:
        signal, context = self.input, self._context.decompanded(self.input.companding)
        return context.changed(pattern=signal.pattern, frame_size=Size(signal.width, signal.height))

    def give(self, **changes: Any) -> None:
        """Change fields of ``output``, such as its size or range. Do so before asking for a rule.

        Example:
            >>> setup.give(signed=True, headroom=2)  # samples from -4 to 4 times white
        """
        output = self.planned = self.planned._replace(**changes)
        self.knows_output |= "bits" in changes
        if not (0 <= output.headroom <= MAX_HEADROOM and output.bits <= MAX_BITS and output.word_bits <= 32):
            raise FormatError(
                f"a signal may have {MAX_BITS} bits, {MAX_HEADROOM} of headroom, and 32 in all with its sign."
            )

    def warn(self, text: str) -> None:
        """Tell the user, once a frame, such as why the stage is idle.

        Example:
            >>> frame = isp.simulate((192, 128))
            >>> setup.warn("it is skipped, since it needs a Bayer frame.")
        """
        self.warnings.append(text)

    def once(self, key: Hashable, make: Callable[[], Work]) -> Work:
        """Internal. What ``make`` gave and wrote before for this ``key``, which names all that it reads.

        The format and the signals' ranges need not be named, and given registers are never remembered.
        ``make`` must write all of the stage's registers and warnings.
        """
        if self.given:
            return make()
        key = key, self.format, *((each.bits, each.floor, each.ceiling) for each in (self.input, self.output))
        known = _remembered.get(key)
        if known is None:
            if len(_remembered) >= _MOST_REMEMBERED:
                _remembered.clear()
            work = make()
            frozen = {
                name: each._replace(codes=read_only(each.codes)) for name, each in self.registers.items()
            }
            known = _remembered[key] = work, frozen, self.warnings
        self.registers, self.warnings = dict(known[1]), list(known[2])
        return known[0]

    def one(self, name: str = "coefficient") -> Any:
        """What stands for 1.0 in a register's format.

        Example:
            >>> int(setup.one("gain"))  # 1.0 in floats
            256
        """
        return np.float32(1) if self.format is None else self.format.of(name).one

    def fraction_bits(self, name: str = "coefficient") -> int:
        """The bits below the point in a register's format. Floats have none to drop.

        Example:
            >>> setup.fraction_bits("gain")
            8
        """
        return 0 if self.format is None else self.format.of(name).fraction_bits

    def register(self, name: str, values: ArrayLike, within: tuple[float, float] = (-inf, inf)) -> Any:
        """Write real values to a register in the Q format of that name, and get what a kernel multiplies by.

        That is float32 values or int64 codes. Values that the user gives must lie ``within`` these limits.

        Example:
            >>> int(setup.register("gain", 1.5))  # 1.5 in floats
            384
        """
        if self.format is None:
            return self._write_reals(name, values, 1, within)
        format = self.format.of(name)
        codes = _rounded(np.asarray(values, np.float64) * format.one)
        return self.codes(name, codes, format, format.one, format.one * self.format.stored_minus_one)

    def level(self, name: str, shares: ArrayLike, signed: bool = False) -> Any:
        """Write shares of full scale to a register as wide as the input, and get them as samples.

        Example:
            >>> int(setup.level("threshold", 0.25))  # for an input of 12 bits; 0.25 in floats
            1024
        """
        signal = self.input
        if self.format is None:
            return self._write_reals(name, shares, signal.white, (-1 if signed else 0, 1))
        codes = np.rint(np.asarray(shares, np.float64) * signal.white).astype(np.int64)
        return self.codes(name, codes, QFormat(signal.bits + signed, 0, signed), signal.white)

    def counts(self, name: str, values: ArrayLike) -> Codes:
        """Write whole numbers of up to 24 bits, such as places, which mean the same in any arithmetic.

        Example:
            >>> setup.counts("center", [320, 240]).tolist()
            [320, 240]
        """
        if self.format is None:
            self._write_reals(name, values, 1, (0, (1 << MAX_BITS) - 1))
        else:
            self.codes(name, values, QFormat(MAX_BITS, 0), 1)
        return _rounded(self.registers[name].real)

    def codes(self, name: str, codes: ArrayLike, format: QFormat, one: Any = None, implied: Any = 0) -> Any:
        """In fixed point, write codes that the stage worked out. ``one`` is the code that means 1.0.

        Example:
            >>> setup.codes("taps", [1, 2, 1], QFormat.parse("UQ0.2"), one=4).tolist()
            [1, 2, 1]
        """
        wanted = np.asarray(codes, np.int64) - implied
        if (given := self._given(name, wanted.shape)) is not None:
            if given.dtype.kind == "f":
                if one is None:
                    raise RegisterError(f"{name} takes whole numbers, without a decimal point.")
                wanted = _rounded(given * one) - implied
            elif given.size and not format.min_code <= given.min() <= given.max() <= format.max_code:
                raise RegisterError(
                    f"{name} is {format}, which holds codes from {format.min_code} to {format.max_code}, "
                    f"not {given.flat[np.abs(given - format.fit(given)).argmax()]}. "
                    "Change the value, or widen the format."
                )
            else:
                wanted = given
        held = format.fit(wanted)
        self.registers[name] = Register(held, format, one, implied, held.tobytes() != wanted.tobytes())
        return held + implied

    def adopt(self, name: str) -> Floats | None:
        """The real values given for a register, if any, for a stage that derives its codes from them."""
        given = self.given.get(name)
        if given is None or given.dtype.kind != "f":
            return None
        self.adopted.add(name)
        return given

    def product_rule(self, terms: int = 1, addend: int = 0, name: str = "coefficient") -> Rule:
        """The rule for a sum of ``terms`` samples times a register, and ``addend`` samples times ``one``.

        Example:
            >>> rule = setup.product_rule(name="gain")
            >>> int(isp.finish(isp.wide(1000, rule) * setup.register("gain", 1.5), rule)[0])
            1500
        """
        if self.format is None:
            return self.rule(0, 0)
        register = self.format.of(name)
        largest = max(register.max_code + register.one * self.format.stored_minus_one, -register.min_code)
        return self.rule(register.fraction_bits, terms * largest + addend * register.one)

    def rule(self, fraction_bits: int = 0, weight: int = 1) -> Rule:
        """The rule for a sum of samples times whole numbers, which is to be divided by ``2**fraction_bits``.

        The magnitudes of those numbers add up to at most ``weight``.

        Example:
            >>> rule = setup.rule(fraction_bits=2, weight=4)  # (a + 2b + c) / 4
            >>> int(isp.finish(isp.wide(10 + 2 * 20 + 40, rule), rule)[0])
            23
        """
        if self.format is None:
            floor, ceiling = self.output.floor, self.output.ceiling
            return FloatRule(np.float32(2.0**-fraction_bits), np.float32(ceiling), np.float32(floor))
        largest = max(signal.ceiling << signal.signed for signal in self.inputs)
        return self.shift_rule(fraction_bits + self.input.bits - self.output.bits, weight * largest)

    def shift_rule(self, shift: int, largest_sum: int) -> Rule:
        """The integer rule that drops ``shift`` bits. Refuses a sum that the accumulator might not hold."""
        assert self.format is not None
        lift, shift = max(-shift, 0), max(shift, 0)
        bias, if_odd, if_negative = rounding_terms(shift, self.format.rounding)
        needed = ((largest_sum << lift) + bias + if_odd).bit_length() + 1
        available = min(self.format.accumulator_bits + max(map(_extra_bits, self.inputs)), 64)
        if needed > available:
            raise FormatError(
                f"its sum can need {needed} bits, but the accumulator has {available}. "
                "Raise accumulator_bits, or narrow the coefficient or the pixels."
            )
        floor, ceiling, wraps = self.output.floor, self.output.ceiling, self.format.overflow == Overflow.WRAP
        if needed > 32 or shift > 30 or ceiling >> 31 or lift or if_odd or if_negative or wraps:
            return GeneralRule(lift, bias, if_odd, if_negative, shift, ceiling, wraps, floor)
        return ShiftRule(np.int32(bias), np.int32(shift), np.int32(ceiling), np.int32(floor))

    def _write_reals(self, name: str, values: ArrayLike, scale: int, within: tuple[float, float]) -> Any:
        reals = np.asarray(values)
        if (given := self._given(name, reals.shape)) is not None:
            if not ((given >= within[0]) & (given <= within[1])).all():
                raise RegisterError(f"{name} must lie from {within[0]:g} to {within[1]:g}. Change the value.")
            reals = given
        self.registers[name] = Register(reals if reals.dtype.kind == "f" else reals.astype(np.float64))
        return (reals if scale == 1 else reals * scale).astype(np.float32, copy=False)[()]

    def _given(self, name: str, shape: tuple[int, ...]) -> Array | None:
        if name not in self.given or name in self.adopted:
            return None
        given = self.given[name]
        if given.size != np.prod(shape) or (given.ndim > 1 and np.squeeze(given).shape != _squeezed(shape)):
            raise RegisterError(
                f"{name} holds {_count(shape)}, not {_count(given.shape)}. "
                "Start from the registers that this pipeline decides."
            )
        return given.reshape(shape)


def _rounded(scaled: Floats) -> Codes:
    if not np.isfinite(scaled).all():
        raise ValueError("a register cannot hold NaN or infinity.")
    return np.asarray(np.floor(clamp(scaled, -(2.0**60), 2.0**60) + 0.5), np.int64)


def _extra_bits(signal: Signal) -> int:
    """Wires that a hardware file does not know of, since the graph or the frame asked for them."""
    return signal.headroom + signal.signed + (signal.kind == Kind.RAW) * max(signal.bits - _USUAL_BUS, 0)


def _squeezed(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(size for size in shape if size != 1)


def _count(shape: tuple[int, ...]) -> str:
    return f"{'×'.join(map(str, _squeezed(shape)))} values" if _squeezed(shape) else "one value"
