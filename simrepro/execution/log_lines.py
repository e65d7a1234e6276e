"""Bringing what a scheme logs on a worker to the handlers of the process that started the run."""

import logging
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

_TURN = threading.Lock()  # the threads of a worker share its loggers


class Setting(NamedTuple):
    """How one logger is set up in the run's process."""

    logger: str
    level: int
    propagates: bool
    has_handlers: bool


class Line(NamedTuple):
    """One log message from a worker."""

    logger: str  # whose handlers get it
    record: logging.LogRecord


def settings() -> tuple[Setting, ...]:
    """Return how the loggers of this process are set up."""
    known = [logging.root, *logging.root.manager.loggerDict.values()]
    loggers = [logger for logger in known if isinstance(logger, logging.Logger)]
    return tuple(
        Setting(logger.name, logger.level, logger.propagate, _has_handlers(logger))
        for logger in loggers
        if logger.level or _has_handlers(logger)
    )


def _has_handlers(logger: logging.Logger) -> bool:
    return any(not isinstance(handler, logging.NullHandler) for handler in logger.handlers)


class _Collector(logging.Handler):
    """A handler that collects a worker's messages for the handlers of the run's process."""

    def __init__(self, logger: logging.Logger, lines: list[Line]) -> None:
        super().__init__()
        self.logger = logger
        self.lines = lines

    def emit(self, record: logging.LogRecord) -> None:
        if self.logger.handlers[-1] is not self:
            return  # the scheme's own code has added its handler here too
        try:
            text = self.format(record)  # with any traceback
        except Exception:
            self.handleError(record)
            return
        plain = {k: v for k, v in vars(record).items() if isinstance(v, str | int | float)}
        plain |= {"msg": text, "exc_text": "", "stack_info": ""}
        self.lines.append(Line(self.logger.name, logging.makeLogRecord(plain)))


@contextmanager
def collected(wanted: Iterable[Setting], lines: list[Line]) -> Iterator[None]:
    """Set up this worker's loggers as `wanted`, and add what they get to `lines`."""
    with _TURN, ExitStack() as afterwards:
        for setting in wanted:
            logger = logging.getLogger(setting.logger)
            if setting.level and logger.level != setting.level:
                afterwards.callback(logger.setLevel, logger.level)
                logger.setLevel(setting.level)
            if setting.has_handlers and not _has_handlers(logger):
                afterwards.callback(setattr, logger, "propagate", logger.propagate)
                logger.propagate = setting.propagates
                collector = _Collector(logger, lines)
                afterwards.callback(logger.removeHandler, collector)
                logger.addHandler(collector)
        yield


def show(lines: Iterable[Line]) -> None:
    for logger, record in lines:
        for handler in logging.getLogger(logger).handlers:
            if record.levelno >= handler.level:
                handler.handle(record)
