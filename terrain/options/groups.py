"""How an option is declared, and how keywords become frozen groups of checked values."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, NoReturn, Self, TypeAlias, TypeVar, cast, dataclass_transform, get_args

from terrain.checks import number, whole_number
from terrain.errors import OptionError, choose

G = TypeVar("G", bound="Group")


class Flag(NamedTuple):
    """An option on the command line. One whose default is False takes no value."""

    metavar: str = "NAME"
    read: Callable[[str], object] = str
    """It raises ValueError with what it expected."""
    spellings: str = ""
    """By default, the keyword with dashes."""
    values: int = 1
    gather: Callable[[Sequence[Any]], object] | None = None
    """If set, the flag may be repeated, and this joins what was read."""
    is_path: bool = False


class Option(NamedTuple):
    help: str
    default: object = None
    flag: Flag = Flag()
    names: tuple[str, ...] = ()
    noun: str = ""
    """If set, only `names` are taken, and a refusal calls them this."""
    limits: tuple[float, float] | None = None
    check: Callable[[str, Any], object] | None = None
    none_is: str | None = None
    """What None stands for, if that is not the default."""
    in_python: str = ""
    """What only a function takes."""
    name: str = ""
    annotation: str = ""
    group: type[Group] | None = None

    def checked(self, value: object) -> object:
        """The value in its declared type. None if it is left at its default."""
        if value is None:
            return self.none_is
        if self.check is not None:
            value = self.check(self.name, value)
        if self.noun:
            choose(self.noun, value, dict.fromkeys(self.names))
        if self.limits is not None:
            as_number = whole_number if self.flag.read is int else number
            return as_number(self.name, value, *self.limits)
        return bool(value) if isinstance(self.default, bool) else value

    def is_default(self, value: object) -> bool:
        return value is None or (isinstance(value, str | int | float) and value == self.default)

    def worded(self, spell: Callable[[object], str]) -> str:
        """The help, with its names and its default as `spell` writes them."""
        sentences = [self.help]
        if self.names:
            sentences.append(f"One of {', '.join(map(spell, self.names))}.")
        if self.default and self.default is not True:
            sentences.append(f"Default: {spell(self.default)}.")
        return " ".join(sentences)


def option(help: str, default: object = None, flag: Flag | None = None, names: object = None, **more: Any) -> Any:
    """Declare a field of a `Group`. `names` is a Literal of those that it takes, and `more` are fields of `Option`."""
    return Option(help, default, flag or Flag(), get_args(names), **more)


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Group:
    """Options that one part of the engine takes. Each annotated field of a subclass is declared with `option`."""

    heading: ClassVar[str]
    """That of its options in a command's help."""
    shows_defaults: ClassVar[bool] = True
    """If not, signatures have None for them, because to give one is more than to leave it out."""
    declared: ClassVar[dict[str, Option]] = {}

    def __init_subclass__(cls) -> None:
        cls.declared = {}
        for name, annotation in cls.__annotations__.items():
            declaration = vars(cls)[name]._replace(name=name, annotation=annotation, group=cls)
            cls.declared[name] = declaration
            setattr(cls, name, declaration.default)

    def __init__(self, **keywords: object) -> None:
        for name, value in keywords.items():
            checked = choose("option", name, self.declared).checked(value)
            if checked is not None:
                vars(self)[name] = checked

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is frozen")

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.changed == other.changed

    def __hash__(self) -> int:
        return hash(tuple(self.changed))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.changed})"

    @classmethod
    def of(cls, keywords: Mapping[str, object]) -> Self:
        """From a user's own mapping, in which a name may be wrong."""
        return cls(**keywords)

    @classmethod
    def only(cls, *names: str) -> list[Option]:
        return [cls.declared[name] for name in names]

    @classmethod
    def without(cls, *names: str) -> list[Option]:
        return [declaration for name, declaration in cls.declared.items() if name not in names]

    @property
    def given(self) -> dict[str, object]:
        """Those that were set, if only to their defaults, in the order of their declaration."""
        return {name: vars(self)[name] for name in self.declared if name in vars(self)}

    @property
    def changed(self) -> dict[str, object]:
        return {name: value for name, value in self.given.items() if not self.declared[name].is_default(value)}

    def replace(self, **changes: object) -> Self:
        return self.of(self.given | changes)


Taken: TypeAlias = "type[Group] | Option | Sequence[Taken]"
Keywords: TypeAlias = dict[str, list[Option]]
"""What a function or a command takes. Where groups share a name, each of them gets the value."""


def keywords_in(*parts: Taken) -> Keywords:
    keywords: Keywords = {}
    for declaration in _flattened(parts):
        alike = keywords.setdefault(declaration.name, [])
        if declaration not in alike:
            alike.append(declaration)
    return keywords


def _flattened(part: Taken) -> Iterable[Option]:
    if isinstance(part, Option):
        return [part]
    if isinstance(part, type):
        return part.declared.values()
    return [declaration for inner in part for declaration in _flattened(inner)]


class Options:
    """All that a call was given, by group, as in `options[Fit].element`."""

    def __init__(self, *groups: Group) -> None:
        self._groups: dict[type[Group], Group | OptionError] = {type(group): group for group in groups}

    @classmethod
    def parse(cls, keywords: Keywords, given: Mapping[str, object], noun: str = "option") -> Options:
        """A value that only some groups of its name refuse is refused when one of those is used."""
        values: dict[type[Group], dict[str, object]] = {}
        refusals: dict[type[Group], OptionError] = {}
        for name, value in given.items():
            failures = []
            for declaration in choose(noun, name, keywords):
                group = cast("type[Group]", declaration.group)
                try:
                    values.setdefault(group, {})[name] = declaration.checked(value)
                except OptionError as refusal:
                    failures.append(refusals.setdefault(group, refusal))
            if len(failures) == len(keywords[name]):
                raise failures[0]
        options = cls(*(group.of(own) for group, own in values.items()))
        options._groups.update(refusals)
        return options

    def __getitem__(self, kind: type[G]) -> G:
        group = self._groups.get(kind) or kind()
        if isinstance(group, OptionError):
            raise group
        return cast(G, group)

    @property
    def groups(self) -> list[Group]:
        """Those in which anything was given."""
        return [group for group in self._groups.values() if isinstance(group, Group)]

    def replace(self, *groups: Group) -> Options:
        other = Options()
        other._groups = self._groups | Options(*groups)._groups
        return other
