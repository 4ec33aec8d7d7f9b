"""The candidates that need no process: a Python function, and a file of replies."""

import json
import pickle
import re
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any

from vfosa.support.text import read_text
from vfosa.support.validation import InputError
from vfosa_gate.candidates.replies import Answer, answer, quoted, unboxed
from vfosa_gate.results import Fault

LARGEST_REPLIES = 2**27
_BETWEEN_DOCUMENTS = re.compile(r"[\s,\ufeff]*")


class Candidate(ABC):
    @abstractmethod
    def ask(self, request: dict[str, Any]) -> Answer:
        """The iterates for a request. Raises `Fault` if there are none."""

    def close(self) -> str:
        """Release what the candidate holds, and return the end of its standard error."""
        return ""


class Function(Candidate):
    """A function from a request to a reply, or to just the iterates."""

    def __init__(self, function: Callable[[dict[str, Any]], Any]) -> None:
        self._function = function

    def ask(self, request: dict[str, Any]) -> Answer:
        try:
            reply = self._function(pickle.loads(pickle.dumps(request)))  # a copy, which it may change
            reply = dict(reply) if isinstance(reply, dict) else {"x": reply}
            reply = json.loads(json.dumps({"id": request["id"]} | reply, default=lambda array: array.tolist()))
        except NotImplementedError as error:
            raise Fault("skipped", f"The candidate skips it: {quoted(error)}.") from None
        except (Exception, SystemExit) as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            where = f"{Path(place.filename).name}, line {place.lineno}"
            raise Fault(
                "crashed", f"{request['id']} raised {type(error).__name__} ({where}): {quoted(error)}."
            ) from None
        return answer(reply, request)


class Replies(Candidate):
    """A file of replies in any order: one a line, pretty-printed one after another, or in one array."""

    def __init__(self, path: Path, seed: int) -> None:
        self._replies: dict[str, Any] = {}
        for reply in _documents(read_text(path, LARGEST_REPLIES), path):
            id = unboxed(reply.get("id")) if isinstance(reply, dict) else None
            if not isinstance(id, str):
                raise InputError(f"{path}: reply {len(self._replies) + 1} is not an object with an id: {quoted(reply)}")
            if id in self._replies:
                raise InputError(f"{path} holds two replies to {quoted(id)}")
            self._replies[id] = reply
        if not self._replies:
            raise InputError(f"{path} holds no replies")
        seeds = {found[1] for id in self._replies if (found := re.search(r"/s(\d{1,101})/", id))}
        if seeds and str(seed) not in seeds:
            raise InputError(f"{path} answers the requests of seed {min(seeds)}, but the seed is {seed}")
        self._path, self._stems = path, {id.rpartition("/")[0] for id in self._replies}
        self.of_suite_1 = any(re.search(r"/c\d+/r\d+$", id) for id in self._replies)

    def ask(self, request: dict[str, Any]) -> Answer:
        if request["id"] not in self._replies:
            if "digest" in request and request["id"].rpartition("/")[0] in self._stems:
                raise InputError(
                    f"{self._path} answers another problem than {request['id']}; it was exported with another "
                    "--max-batch, or by a NumPy with other random streams. Export the requests anew"
                )
            raise Fault("malformed", f"The file holds no reply to {request['id']}.")
        return answer(self._replies[request["id"]], request, any_layout=True)


def _documents(text: str, path: Path) -> list[Any]:
    found, position, decoder = [], 0, json.JSONDecoder()
    while (position := _BETWEEN_DOCUMENTS.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        try:
            document, position = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            raise InputError(f"{path}, line {error.lineno}: this is not JSON ({error.msg})") from None
        except (ValueError, RecursionError):
            raise InputError(f"{path} holds a number that is too long, or is nested too deeply") from None
        if isinstance(document, dict) and "replies" in document:
            document = document["replies"]
        found += document if isinstance(document, list) else [document]
    return found
