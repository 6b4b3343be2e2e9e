"""PySide6 objects made to follow PythonQt's rules, so that code which would fail in Slicer fails here."""

import enum
import inspect

from PySide6 import QtCore

# Setters that take an enum, which PythonQt passes as a plain int.
_ENUMS = {
    "setTextFormat": QtCore.Qt.TextFormat,
    "setTextInteractionFlags": QtCore.Qt.TextInteractionFlag,
    "setWindowFlags": QtCore.Qt.WindowType,
    "setOverrideCursor": QtCore.Qt.CursorShape,
}
slot_errors = []
"""Qt swallows what a slot raises; the fixture fails the test with these."""


def wrap(value):
    if isinstance(value, enum.Enum):
        return value.value
    return Strict(value) if isinstance(value, QtCore.QObject) else value


def unwrap(value):
    return value.target if isinstance(value, Strict) else value


def _calling(name, function):
    def call(*arguments):  # PythonQt takes no keywords
        arguments = [_ENUMS[name](arguments[0])] if name in _ENUMS else map(unwrap, arguments)
        return wrap(function(*arguments))

    return call


class Strict:
    def __init__(self, target):
        self.__dict__["target"] = target

    def _property(self, name):
        meta = self.target.metaObject()
        index = meta.indexOfProperty(name)
        return meta.property(index) if index >= 0 else None

    def __getattr__(self, name):
        if self._property(name):
            return wrap(self.target.property(name))  # so box.value() fails
        return _calling(name, getattr(self.target, name))

    def __setattr__(self, name, value):
        declared = self._property(name)
        if not declared or not declared.isWritable():
            raise AttributeError(f"{name} is not a writable property of {type(self.target).__name__}")
        self.target.setProperty(name, value)

    def connect(self, signature, slot):
        known = getattr(self.target, "foreign_signals", ())
        if signature not in known and self.target.metaObject().indexOfSignal(signature) < 0:
            raise ValueError(f"{type(self.target).__name__} has no signal {signature}")
        name, _, types = signature[:-1].partition("(")
        count = len(types.split(",")) if types else 0
        if inspect.isfunction(slot) or inspect.ismethod(slot):
            code = slot.__code__
            if not code.co_flags & inspect.CO_VARARGS:
                count = min(count, code.co_argcount - inspect.ismethod(slot))

        def relay(*arguments):
            try:
                slot(*map(wrap, arguments[:count]))
            except Exception as error:
                slot_errors.append(error)

        getattr(self.target, name).connect(relay)
        return True


class StrictClass:
    """A Qt class, or a namespace such as Qt."""

    def __init__(self, real):
        self._real = real

    def __call__(self, *arguments):
        return Strict(self._real(*map(unwrap, arguments)))

    def __getattr__(self, name):
        member = getattr(self._real, name)
        return wrap(member) if isinstance(member, enum.Enum) else _calling(name, member)
