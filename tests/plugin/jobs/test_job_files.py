"""A job file is checked whole before anything runs. None of these needs a database."""

from datetime import UTC, date, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nearmatch as nm
from nearmatch.jobs import JobFileError
from nearmatch.jobs.checking import read_job
from nearmatch.jobs.format import STEPS

STEP = """\
[[steps]]
query = "match"
pattern = '''
(a:Account)-[:PAYS]->(b),
(b)-[:PAYS]->(a)
'''
tag = "pairs"
"""
SIMILAR = '[[steps]]\nquery = "similar"\ntag = "like"\n'
SECRET = "hunter2-secret"


def problems(path):
    with pytest.raises(JobFileError) as raised:
        read_job(path)
    return str(raised.value).replace(f"{path}:", "")


@pytest.mark.parametrize(
    ("text", "key", "words"),
    [
        (STEP + "max_mising = 1 # here", "steps[1].max_mising", "Did you mean 'max_missing'"),
        (STEP + "max_distance = 1 # here", "steps[1].max_distance", "belongs to similar"),
        (STEP + 'max_missing = "1" # here', "steps[1].max_missing", "a whole number"),
        (STEP + "max_missing = -1 # here", "steps[1].max_missing", "0 or more"),
        (STEP + "max_missing = 999 # here", "steps[1].max_missing", "at most"),
        (STEP + "unique = 1 # here", "steps[1].unique", "true, false or"),
        (STEP + 'method = "pars" # here', "steps[1].method", "no method 'pars'"),
        (STEP + "timeout = 0 # here", "steps[1].timeout", "above 0"),
        (STEP + "wait = nan # here", "steps[1].wait", "A length of time"),
        (STEP + 'wait = "1 month" # here', "steps[1].wait", "A length of time"),
        (STEP + 'partial = "some" # here', "steps[1].partial", "'add' or 'replace'"),
        (
            STEP + "induced = true\nmissing_nodes = true # here",
            "steps[1].missing_nodes",
            "cannot be combined",
        ),
        (STEP + "anchors = { z = 1 } # here", "steps[1].anchors", "no node 'z'"),
        (STEP + 'labels = [ # here\n"A",\n2]', "steps[1].labels[2]", "text in quotes"),
        (STEP + 'labels = "NearMatch" # here', "steps[1].labels", "nearmatch's own"),
        (STEP + 'graph = "payment" # here\n[graphs.payments]', "steps[1].graph", "Did you mean 'payments'"),
        (STEP + 'graph = "g"\ntypes = "T" # here\n[graphs.g]', "steps[1].types", "put this under [graphs.g]"),
        (STEP + 'pattern_file = "p" # here', "steps[1].pattern_file", "just one of these keys"),
        (STEP + STEP.replace('"pairs"', '"pairs" # here'), "steps[2].tag", "Step 1 writes this tag too"),
        (STEP + '\n[[steps]] # here\nquery = "match"\npattern = "(a)"', "steps[2].tag", "missing"),
        (STEP + '[[steps]]\nquery = "matches" # here', "steps[2].query", "Did you mean 'match'"),
        ('[[steps]]\nquery = "count"\npattern = "(a)-->(" # here', "steps[1].pattern", ""),
        ('[[steps]]\nquery = "count"\npattern = "(a), (b)" # here', "steps[1].pattern", "in 2 parts"),
        ('[[steps]]\nquery = "count"\npattern = "(a {x: $y})" # here', "steps[1].pattern", "$y"),
        ('[[steps]]\nquery = "count"\npattern_file = "none" # here', "steps[1].pattern_file", "Cannot read"),
        (SIMILAR.replace("]]", "]] # here") + "member = 1", "steps[1].max_distance", "Say how near"),
        (
            '[[steps]]\nquery = "count"\npattern = "()-[:A]->()" # here\ntypes = "a"',
            "steps[1].pattern",
            "none of",
        ),
        (SIMILAR + "member = 1\ntop_k = 0 # here", "steps[1].top_k", "1 or more"),
        (SIMILAR + 'top_k = 1\nsmiles = "C(" # here', "steps[1].smiles", "SMILES"),
        (SIMILAR + "member = 1\ntop_k = 1\nhops = 2 # here", "steps[1].hops", "needs by_neighbourhood"),
        (
            SIMILAR + 'member = 1\ntop_k = 1\ngroup_by = "k"\nby_anchor = "A" # here',
            "steps[1].by_anchor",
            "one way",
        ),
        ('[parameters]\nx = { ago = "3 days", as = "day" } # here\n' + STEP, "parameters.x", "'date'"),
        ("[parameters]\nx = { days = 3 } # here\n" + STEP, "parameters.x", "A table is a moment"),
        ("[parameters]\nnm_x = 1 # here\n" + STEP, "parameters.nm_x", "Rename"),
        ("[graphs.g]\nmax_age = 5 # here\n" + STEP, "graphs.g.max_age", "needs file"),
        ('[graphs.g]\nfile = "g" # here\n' + STEP, "graphs.g.file", "Save it first"),
        ('[graphs.g]\nlabels = "A"\nfile = "g" # here\n' + STEP, "graphs.g.file", "Add max_age"),
        ('[graphs.g]\nmax_age = 5\nfile = "a/g" # here\n' + STEP, "graphs.g.file", "no folder"),
        ('[steps] # here\nquery = "match"', "steps", "[[steps]]"),
        ("[conection] # here\n" + STEP, "conection", "Did you mean 'connection'"),
        ('[connection]\nuser = "me" # here\n' + STEP, "connection.user", "has no password"),
    ],
    ids=lambda value: value if value.startswith(("steps", "graphs.", "param", "con")) else "",
)
def test_a_problem_has_its_line_and_key(job, text, key, words):
    path = job(text)
    lines = path.read_text().splitlines()
    (line,) = (number for number, written in enumerate(lines, start=1) if "# here" in written)
    message = problems(path)
    assert message.startswith(f"{line}: {key}: ")
    assert words in message


def test_all_problems_come_at_once(job):
    message = problems(job(STEP + "limit = -1\n" + STEP.replace("(a)\n", "(\n")))
    assert [line.split(": ")[:2] for line in message.splitlines() if line[0].isdigit()] == [
        ["9", "steps[1].limit"],
        ["12", "steps[2].pattern"],
        ["16", "steps[2].tag"],
    ]


@pytest.mark.parametrize(
    ("first", "message"),
    [(None, "begins with the line"), ("format = true", "begins with"), ("format = 2\nnew = 1", "Upgrade")],
)
def test_the_format_comes_first(job, first, message):
    assert message in problems(job(STEP, first))


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("method = auto", "Text needs quotes"),
        ("unique = True", "lower case"),
        ("method = “auto”", "straight quotes"),
        ('pattern_file = "C:\\jobs\\p"', "single quotes"),
        ("method =\u00a0'auto'", "no-break space"),
        ("```", "Markdown"),
        ("method: 'auto'", "key = value"),
        ("tag = 'again'", "each key once"),
        ("node_where = '''never closed\n", ""),
    ],
)
def test_what_is_not_toml(job, line, hint):
    message = problems(job(f"{STEP}{line}\n"))
    assert message.startswith("9: This is not TOML")
    assert hint in message


@pytest.mark.parametrize(
    "line",
    [
        f'password = "{SECRET}"',
        f"password = {SECRET}",
        f'auth = ["neo4j", "{SECRET}"]',
        f'password_env = "{SECRET}"',
        f'password_file = "{SECRET}"',
        f'password_file = ["{SECRET}"]',
        f'uri = "neo4j://neo4j:{SECRET}@127.0.0.1"',
        f'uri = "neo4j:{SECRET}"',
    ],
)
def test_a_secret_in_the_wrong_place_is_not_repeated(job, run, line):
    code, _, log = run("--check", job(f"[connection]\n{line}\n{STEP}"))
    assert (code, SECRET in log, "job.toml:3: " in log) == (2, False, True)


def test_a_password_comes_from_a_file_beside_the_job_or_from_a_variable(job, tmp_path, monkeypatch):
    (tmp_path / "secret").write_bytes(f" {SECRET} \r\n".encode())
    login = read_job(job(f'[connection]\npassword_file = "secret"\n{STEP}')).login
    assert (login.auth, SECRET in repr(login)) == (("neo4j", f" {SECRET} "), False)
    monkeypatch.setenv("MINE", SECRET)
    assert read_job(job(f'[connection]\nuser = "me"\npassword_env = "MINE"\n{STEP}')).login.auth == (
        "me",
        SECRET,
    )


@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")])
def test_files_as_editors_save_them(tmp_path, encoding, end):
    path = tmp_path / "job.toml"
    path.write_text("format = 1\n" + STEP.replace("pairs", "pärchen"), encoding=encoding, newline=end)
    assert read_job(path).steps[0].tag == "pärchen"


def test_parameters(job):
    path = job(
        """
        [parameters]
        moment = { ago = "36 hours" }
        local = { ago = "36 hours", as = "localdatetime" }
        day = { ago = "36 hours", as = "date" }
        millis = { ago = "36 hours", as = "epoch_millis" }
        epoch = { ago = 129600, as = "epoch_seconds" }
        gap = { duration = "90 minutes" }
        own = 1
        given = 1
        [[steps]]
        query = "count"
        pattern = "(a)"
        parameters = { own = 2, given = 2 }
        """
    )
    before = datetime.now(UTC)
    values = read_job(path, {"given": date(2026, 1, 2)}).steps[0].query.parameters
    moment = values["moment"]
    assert before <= moment + timedelta(hours=36) <= datetime.now(UTC)
    assert values == {
        "moment": moment,
        "local": moment.replace(tzinfo=None),
        "day": moment.date(),
        "millis": int(moment.timestamp() * 1000),
        "epoch": int(moment.timestamp()),
        "gap": timedelta(minutes=90),
        "own": 2,
        "given": date(2026, 1, 2),
    }
    with pytest.raises(nm.InputError, match=r"no parameter 'giben' to replace\. Did you mean 'given'"):
        read_job(path, {"giben": 1})


VALUES = [
    "0",
    "-1",
    "1.5",
    "inf",
    "true",
    '""',
    '" "',
    '"x"',
    '"\\u0000"',
    '"(a)-->(b)"',
    '"~nobody/x"',
    "[]",
]
VALUES += ['["x"]', "[[1]]", "{}", "{ a = {} }", '{ "" = 1 }', "2026-01-01", "9" * 30, f'"{"x" * 300}"']
STARTS = {"similar": "member = 1\ntop_k = 1", "similar_pairs": "max_distance = 1"}


@settings(max_examples=150)
@given(st.data())
def test_any_value_under_any_key_is_accepted_or_explained(tmp_path_factory, data):
    query = data.draw(st.sampled_from(list(STEPS)))
    table = dict(line.split(" = ") for line in STARTS.get(query, 'pattern = "(a)-->(b)"').splitlines())
    table |= {"query": f'"{query}"'} | ({} if query == "count" else {"tag": '"t"'})
    keys = st.sampled_from(list(STEPS[query].model_fields))
    table |= data.draw(st.dictionaries(keys, st.sampled_from(VALUES), min_size=1, max_size=2))
    path = tmp_path_factory.getbasetemp() / "any.toml"
    path.write_text("format = 1\n[[steps]]\n" + "".join(f"{key} = {value}\n" for key, value in table.items()))
    try:
        outcome = f"{path}:{len(read_job(path).steps)} step"
    except JobFileError as error:
        outcome = str(error)
    assert outcome.startswith(f"{path}:")
    assert not outcome.endswith(":0 step")
