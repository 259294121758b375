import ast
import pickle
import re
import string
from pathlib import Path

import numpy as np
import pytest

import gridrisk
from gridrisk.core.caller import command_line, option
from gridrisk.core.note import Note, catalogue, quoted, restored
from gridrisk.core.notes import Notes, tell_once

ROOT = Path(gridrisk.__file__).parent
AREAS = [path.stem for path in (ROOT / "data/notes").rglob("*.toml") if path.stem != "quotations"]
WORDINGS = {f"{area}.{name}": each for area in AREAS for name, each in catalogue(area).items()}
NODES = [
    (path.relative_to(ROOT), node)
    for path in ROOT.rglob("*.py")
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
]


def fields_of(wording):
    names = (name for _, name, _, _ in string.Formatter().parse(wording) if name)
    return {re.match(r"\w+", name)[0] for name in names} - {"option"}


def calls_that_make_notes():
    for path, node in NODES:
        if isinstance(node, ast.Call) and node.args and ast.unparse(node.func) != "warnings.warn":
            name = ast.unparse(node.func).rpartition(".")[2]
            if name in ("Note", "warn", "assume") and ast.unparse(node.func) != "ground.warn":
                yield f"{path}:{node.lineno}", node


def test_every_note_in_the_source_has_a_wording_and_gives_its_fields():
    checked = 0
    for where, call in calls_that_make_notes():
        first, given = call.args[0], {keyword.arg for keyword in call.keywords}
        for code in (first.body, first.orelse) if isinstance(first, ast.IfExp) else (first,):
            if isinstance(code, ast.JoinedStr):
                assert " " not in ast.unparse(code.values[0]), f"{where} is worded in the code"
            elif isinstance(code, ast.Constant):
                assert code.value in WORDINGS, where
                needed = set().union(*map(fields_of, WORDINGS[code.value].values()))
                assert None in given or needed <= given, where
                checked += 1
    assert checked > 200


def test_no_two_areas_share_a_name():
    assert len(set(AREAS)) == len(AREAS)


def test_no_wording_is_unused():
    texts = {node.value for _, node in NODES if isinstance(node, ast.Constant)}
    stems = tuple(
        text for text in texts if isinstance(text, str) and re.fullmatch(r"\w+\.\w*", text)
    )
    built = tuple(stem for stem in stems if stem.endswith((".", "_")))
    assert [code for code in WORDINGS if code not in texts and not code.startswith(built)] == []


def test_a_wording_is_in_english_and_at_most_japanese_too():
    assert [code for code, each in WORDINGS.items() if each.keys() - {"ja"} != {"en"}] == []


def test_only_the_command_line_spells_an_option_as_a_flag():
    texts = [(code, text) for code, each in WORDINGS.items() for text in each.values()]
    docstrings = {id(node.value) for _, node in NODES if isinstance(node, ast.Expr)}
    texts += [
        (str(path), node.value)
        for path, node in NODES
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
        if path.parts[0] not in ("cli", "data") and id(node) not in docstrings
    ]
    flagged = [(where, text) for where, text in texts if re.search(r"(?<![\w(!-])--[a-z]", text)]
    # Whole commands, and the notes that only the command line gives, are spelt with flags.
    commands = r"gridrisk (estimate|assess|example|fit|models)|dask worker|rio edit-info"
    found = [each for each in flagged if not re.search(commands, each[1])]
    assert [each for each in found if each[0] not in ("core.needs_out", "core/caller.py")] == []


def test_an_option_is_spelt_as_its_caller_wrote_it():
    assert option("zone_name") == "`zone_name`"
    assert option("fatality", "pager") == "`fatality='pager'`"
    with command_line():
        assert option("zone_name") == "--zone-name"
        assert option("fatality", "pager") == "--fatality pager"
    assert option("zone_name") == "`zone_name`"


def test_a_note_survives_json_and_pickle_in_both_languages():
    more = Note("core.and_more", count=np.int64(1200))
    note = Note("core.unused_columns", file="{a}.csv", columns=["x", "y"], more=more)
    assert note == "{a}.csv: these columns were not used: x, y and 1,200 more."
    for copy in (restored(str(note), note.record()), pickle.loads(pickle.dumps(note))):
        assert copy == note
        assert copy.text("ja") == "{a}.csv：次の列は使用していません：x、y ほか 1,200 件。"


@pytest.mark.parametrize(
    "record",
    [None, 7, {}, {"code": "../x.y", "fields": {}}, {"code": "core.and_more", "fields": {}}],
)
def test_a_stored_note_that_cannot_be_rebuilt_keeps_its_text(record):
    assert restored("As it was {stored}.", record).text("ja") == "As it was {stored}."


def test_notes_are_kept_once_and_can_be_taken_back_by_code():
    notes = Notes()
    for count in (1, 1, 2):
        notes.warn("core.and_more", count=count)
    notes.assume(quoted("From a file."))
    assert len(notes.find("core.and_more")) == 2
    notes.retract("core.and_more")
    assert (notes.warnings, notes.assumptions) == ([], ["From a file."])


def test_doubts_of_one_kind_about_many_earthquakes_are_told_once():
    notes = Notes()
    tell_once([(name, Note("core.and_more", count=n)) for n, name in enumerate("abc")], notes)
    assert notes.warnings == ["Earthquake 'a' and 2 more like it:  and 0 more"]
