"""`main`: every way in which a command ends becomes an exit code and a message.

The library is imported only once the flags are parsed, so that help comes at once.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from mopf.cli import arguments, streams
from mopf.cli.answer import Answer
from mopf.cli.rewording import reworded
from mopf.cli.status import Status
from mopf.errors import CaseError, SolveError


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command in `argv`, by default the process's own, and return its exit code."""
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        answer = _answer(words)
        _deliver(answer, as_json="--json" in words)
    except SystemExit:  # after --help or --version
        streams.show_text("")
        return Status.DONE
    except KeyboardInterrupt:
        return Status.INTERRUPTED
    except OSError as error:
        from mopf.cli import terminal

        terminal.tell(f"cannot print the answer: {error.strerror}", "error", "bold red")
        return Status.BAD_INPUT
    return answer.status


def _answer(words: list[str]) -> Answer:
    try:
        return _carry_out(words)
    except (CaseError, ImportError) as error:
        return Answer.failure(Status.BAD_INPUT, _reworded(error, words))
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        return Answer.failure(Status.BAD_INPUT, cause)
    except MemoryError:
        return Answer.failure(Status.BAD_INPUT, "the problem does not fit in memory")
    except SolveError as error:
        from mopf.cli import documents

        document = partial(documents.of_failure, error)
        return Answer(document, status=Status.of(error), message=_reworded(error, words))
    except KeyboardInterrupt:
        return Answer.failure(Status.INTERRUPTED, "interrupted")


def _carry_out(words: list[str]) -> Answer:
    given = arguments.parse(words)
    from mopf.cli import terminal
    from mopf.cli.commands import COMMANDS
    from mopf.cli.outputs import Outputs

    outputs = Outputs(given)
    with terminal.warnings_told(partial(_reworded, words=words)), terminal.log_told(given.verbose):
        answer = COMMANDS[given.command](given, outputs)
    lines = [*outputs.failures, answer.message, *(f"wrote {path}" for path in outputs.written)]
    answer = replace(answer, message="\n".join(filter(None, lines)))
    return _with_error(answer, "\n".join(outputs.failures)) if outputs.failures else answer


def _with_error(answer: Answer, error: str) -> Answer:
    """The answer is still printed when its files could not be written."""
    return replace(
        answer, document=lambda: {"error": error, **answer.document()}, status=Status.BAD_INPUT
    )


def _reworded(error: Exception | str, words: list[str]) -> str:
    return reworded(str(error), in_study=words[:1] == ["run"])


def _deliver(answer: Answer, as_json: bool) -> None:
    from mopf.cli import terminal

    if as_json:
        from mopf.cli import documents

        streams.show_text(
            documents.as_json({"status": answer.status.word, **answer.document()}) + "\n"
        )
    else:
        terminal.show(*answer.view())
    if answer.message:
        is_plain = answer.status in (Status.DONE, Status.INTERRUPTED) or answer.view is not tuple
        is_error = answer.status == Status.BAD_INPUT or not is_plain
        terminal.tell(answer.message, "error" if is_error else "", "bold red")
