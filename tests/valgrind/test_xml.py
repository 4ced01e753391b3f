"""The XML follows protocol 4, and is one whole document however the run goes."""

import re
import shutil
import socket
from xml.etree import ElementTree

import pytest

from memcheck import bugs, needs_valgrind, needs_x86, run

# The children that protocol 4 allows an element, in order.
GRAMMAR = {
    "valgrindoutput": "protocolversion protocoltool preamble pid ppid tool (usercomment )?args status "
    "(error |fatal_signal )*status (error )*errorcounts suppcounts ",
    "args": "vargv argv ",
    "argv": "exe (arg )*",
    "status": "state time ",
    "error": "unique tid kind x?what stack (auxwhat |stack )*(suppression )?",
    "xwhat": "text leakedbytes leakedblocks ",
    "stack": "(frame )+",
    "frame": "ip (obj )?(fn )?(dir )?(file )?(line )?",
    "pair": "count (unique|name) ",
    "suppression": "sname skind (skaux )?(sframe )+rawtext ",
}


def document(tmp_path, *words, **options):
    done = run("--xml=yes", f"--xml-file={tmp_path}/out.xml", *words, **options)
    return ElementTree.parse(tmp_path / "out.xml").getroot(), done


def kinds(root):
    return [kind.text for kind in root.findall("error/kind")]


def assert_follows_protocol(root):
    for element in root.iter():
        children = "".join(f"{child.tag} " for child in element)
        assert re.fullmatch(GRAMMAR.get(element.tag, ".*"), children), (element.tag, children)


def test_errors_and_hostile_names(tmp_path):
    program = shutil.copy(bugs(), tmp_path / "a<b>&]]>\x1b")
    words = ["use-after-free", "member", "leak", "</arg>\udcff\ufffe", "crash"]
    root, _ = document(tmp_path, "--gen-suppressions=all", "--xml-user-comment=<job>7</job>", program, *words)
    assert_follows_protocol(root)
    assert (root.findtext("protocolversion"), root.findtext("usercomment/job")) == ("4", "7")
    assert kinds(root) == ["InvalidRead", "InvalidWrite", "InvalidWrite", "Leak_DefinitelyLost"]
    freed, member, _, leak = root.findall("error")
    assert [freed.findtext(f"stack/frame/{tag}") for tag in ("fn", "file")] == ["use_after_free", "bugs.c"]
    assert "account.number[8] is overrun" in member.findall("auxwhat")[-1].text
    assert "Memcheck:Addr4\n   fun:member\n" in member.findtext("suppression/rawtext")
    assert leak.findtext("xwhat/leakedbytes") == "24"
    counts = {pair.findtext("unique"): pair.findtext("count") for pair in root.findall("errorcounts/pair")}
    assert counts[freed.findtext("unique")] == "3"


@needs_valgrind
def test_valgrind_agrees_on_the_grammar_and_the_kinds(tmp_path):
    command = [bugs(), "use-after-free", "unset", "leak", "terminate"]
    theirs, ours = document(tmp_path, *command, tool="valgrind")[0], document(tmp_path, *command)[0]
    assert_follows_protocol(theirs)
    assert kinds(ours) == kinds(theirs)
    assert [child.tag for child in ours] == [child.tag for child in theirs]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "fork member"),
        ("", "daemon member"),
        pytest.param("", "member exec /bin/true", marks=needs_x86),
        ("--trace-children=yes", "fork exec SELF member"),
        ("--error-exitcode=9 --exit-on-first-error=yes", "member member"),
    ],
)
def test_one_file_stays_one_document(flags, words, tmp_path):
    root, _ = document(tmp_path, *flags.split(), bugs(), *words.replace("SELF", str(bugs())).split())
    assert kinds(root) == ["InvalidWrite"]
    assert len(root.findall("pid")) == len(root.findall("suppcounts")) == 1


def test_each_process_has_a_document_of_its_own(tmp_path):
    flags = ["--xml=yes", "--xml-file=%p.xml", "--trace-children=yes"]
    assert run(*flags, bugs(), "fork", "exec", bugs(), "member", cwd=tmp_path).stderr == ""
    roots = {path.stem: ElementTree.parse(path).getroot() for path in tmp_path.iterdir()}
    assert all(root.findtext("pid") == pid for pid, root in roots.items())
    assert {root.findtext("args/argv/arg"): kinds(root) for root in roots.values()} == {
        "fork": [],
        "member": ["InvalidWrite"],
    }


def test_an_editor_that_listens_on_a_socket():
    with socket.create_server(("127.0.0.1", 0)) as server:
        flags = ["--xml=yes", f"--xml-socket=127.0.0.1:{server.getsockname()[1]}", "--smc-check=stack"]
        assert run(*flags, bugs(), "member").stderr == ""
        with server.accept()[0] as connection, connection.makefile("rb") as stream:
            assert kinds(ElementTree.parse(stream).getroot()) == ["InvalidWrite"]
