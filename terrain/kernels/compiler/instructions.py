"""The few things that vector code needs and llvmlite does not spell: types of lanes, conversions, intrinsics."""

from __future__ import annotations

from llvmlite import ir

from terrain.errors import warn_of_fallback

TRUTH = ir.IntType(1)
INT32 = ir.IntType(32)
INT64 = ir.IntType(64)


def element_of(kind: ir.Type) -> ir.Type:
    """The type of one lane."""
    return kind.element if isinstance(kind, ir.VectorType) else kind


def with_element(kind: ir.Type, element: ir.Type) -> ir.Type:
    """As many lanes as `kind` has, of another type."""
    if isinstance(kind, ir.VectorType):
        return ir.VectorType(element, kind.count)
    return element


def holds_floats(kind: ir.Type) -> bool:
    return not isinstance(element_of(kind), ir.IntType)


def type_suffix(kind: ir.Type) -> str:
    """How LLVM spells a type in the name of an intrinsic."""
    if isinstance(kind, ir.VectorType):
        return f"v{kind.count}{kind.element.intrinsic_name}"
    return kind.intrinsic_name


def call_intrinsic(builder: ir.IRBuilder, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
    """Call one of LLVM's own functions."""
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    function = builder.module.globals.get(f"llvm.{name}")
    if function is None:
        function = ir.Function(builder.module, signature, f"llvm.{name}")
    return builder.call(function, arguments)


def new_slot(builder: ir.IRBuilder, kind: ir.Type) -> ir.Value:
    """Room for a value. It is made at the function's entry, where the optimiser turns it into a register."""
    with builder.goto_entry_block():
        return builder.alloca(kind)


def constant(number: float, kind: ir.Type) -> ir.Constant:
    """The number in every lane."""
    element = element_of(kind)
    lane = element(float(number) if holds_floats(kind) else int(number))
    if isinstance(kind, ir.VectorType):
        return ir.Constant(kind, [lane] * kind.count)
    return lane


def converted(builder: ir.IRBuilder, value: ir.Value, kind: ir.Type) -> ir.Value:
    """The value in another type. A single number fills every lane."""
    old = element_of(value.type)
    new = element_of(kind)
    if old != new:
        change = getattr(builder, _conversion(old, new))
        value = change(value, with_element(value.type, new))
    if value.type == kind:
        return value
    in_first_lane = builder.insert_element(ir.Constant(kind, ir.Undefined), value, INT32(0))
    all_from_first = ir.Constant(with_element(kind, INT32), None)
    return builder.shuffle_vector(in_first_lane, in_first_lane, all_from_first)


def _conversion(old: ir.Type, new: ir.Type) -> str:
    """The instruction's name. Bytes are unsigned, and wider integers signed."""
    if holds_floats(old) and holds_floats(new):
        return "fpext" if isinstance(new, ir.DoubleType) else "fptrunc"
    if holds_floats(old):
        return "fptosi" if new.width > 8 else "fptoui"
    if holds_floats(new):
        return "sitofp" if old.width > 8 else "uitofp"
    if old.width > new.width:
        return "trunc"
    return "sext" if old.width > 8 else "zext"


def load_volatile(builder: ir.IRBuilder, address: ir.Value, kind: ir.Type) -> ir.Value:
    """A load that the optimiser cannot see through."""
    value = builder.load(address, typ=kind)
    # llvmlite has no word for it, so the instruction's text is changed.
    if type(value) is getattr(ir, "LoadInstr", None) and hasattr(value, "descr"):
        value.__class__ = type("VolatileLoad", (type(value),), {"descr": _as_volatile})
    else:
        warn_of_fallback("llvmlite", "some kernels are slower")
    return value


def _as_volatile(load: ir.Instruction, text: list[str]) -> None:
    ir.LoadInstr.descr(load, text)
    text[-1] = text[-1].replace("load ", "load volatile ", 1)
