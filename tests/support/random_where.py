"""Random property values and conditions, as text that both Neo4j and nearmatch read."""

MIXED = [
    *["0", "1", "-7", "2", "1.0", "2.5", "9007199254740993", "9007199254740992.0", "(0.0 / 0.0)"],
    *["true", "false", "''", "'1'", "'a'", "'ab'", "'B'", "'é'", r"'\uFB01'", r"'\uD83D\uDE00'"],
    *["[1, 2]", "[1.0, 2.0]", "[1]", "['a']", "[true]", "date('2024-02-29')", "date('2024-03-01')"],
    *[
        "localdatetime('2024-02-29T00:00')",
        "datetime('2024-02-29T12:00Z')",
        "datetime('2024-02-29T13:00+01:00')",
    ],
    *["time('12:00Z')", "time('13:00+01:00')", "localtime('12:00')", "duration('P1D')", "duration('PT24H')"],
]
VALUES = {
    "any": MIXED,
    "whole": ["0", "1", "2", "3", "-2", "7"],
    "real": ["0.5", "-1.5", "2.0", "3.0", "1e10"],
    "text": ["''", "'a'", "'ab'", "'abc'", "'Bc'", "'c'", "' a '"],
    "flag": ["true", "false"],
    "list": ["[1, 2]", "[2]", "[0, 3, 7]"],
    "day": [
        f"date('{day}')" for day in ("2023-12-31", "2024-01-31", "2024-02-29", "2024-03-01", "2025-02-28")
    ],
    "at": [
        "datetime('2024-01-31T23:30:00.000000001Z')",
        "datetime('2024-01-31T23:30Z')",
        "datetime('2024-02-01T00:30+01:00')",
        "datetime('2024-03-30T02:30[Europe/Paris]')",
        "datetime('2024-03-31T03:15[Europe/Paris]')",
        "datetime('2024-02-02T10:00-08:00')",
    ],
    "span": [f"duration('{span}')" for span in ("P1D", "PT36H", "P1M", "P-1Y2DT0.5S")],
}
"""By property key, the values that it takes."""
ONLY_IN_QUERIES = ["null", "[]", "[1, null]", "[1, 'a']"]
COMPARISONS = ["=", "<>", "<", "<=", ">", ">="]

# By the key of the same type, ways to compute a value. None of them makes Neo4j raise.
COMPUTED = {
    "whole": [
        *[
            "({whole} + {whole})",
            "({whole} - {whole})",
            "({whole} * {whole})",
            "({whole} / 2)",
            "({whole} % -3)",
        ],
        *["(-{whole})", "abs({whole})", "size({text})", "size({list})", "{list}[-1]", "toInteger({real})"],
        *["coalesce({whole}, {whole})", "{day}.month", "{day}.dayOfWeek", "{at}.hour", "sign({real})"],
        *["duration.inDays({day}, {day}).days", "duration.between({day}, {day}).months"],
        *["duration.inSeconds({at}, {at}).hours", "duration.between({at}, {at}).days"],
    ],
    "real": [
        *["({real} + {whole})", "({whole} / {real})", "({real} * {real})", "({real} % 2)", "({whole} ^ 2)"],
        *["round({real})", "floor({real})", "ceil({real})", "toFloat({whole})", "abs({real} - {whole})"],
    ],
    "text": ["({text} + {text})", "toLower({text})", "trim({text})", "left({text}, 1)", "toString({whole})"],
    "day": ["({day} + {span})", "({day} - {span})", "date({at})"],
    "at": ["({at} + {span})", "({at} - {span})"],
}


def random_properties(rng):
    return (
        "{" + ", ".join(f"{key}: {rng.choice(of)}" for key, of in VALUES.items() if rng.random() < 0.85) + "}"
    )


class Conditions:
    """Draws conditions over some variables."""

    def __init__(self, rng, nodes, relationships):
        self.rng, self.nodes, self.relationships = rng, nodes, relationships

    def __getitem__(self, key):
        return self.value(key, 0.15)

    def read(self, key):
        return f"{self.rng.choice(self.nodes + self.relationships)}.{key}"

    def value(self, key, computed=0.35):
        rng = self.rng
        if key in COMPUTED and rng.random() < computed:
            return rng.choice(COMPUTED[key]).format_map(self)
        return self.read(key) if rng.random() < 0.65 else rng.choice(VALUES[key])

    def anything(self):
        rng = self.rng
        return (
            self.read(rng.choice(["any", *VALUES]))
            if rng.random() < 0.5
            else rng.choice(MIXED + ONLY_IN_QUERIES)
        )

    def test(self, depth=2):
        rng = self.rng
        if depth and rng.random() < 0.4:
            if rng.random() < 0.4:
                return f"NOT ({self.test(depth - 1)})"
            return f"({self.test(depth - 1)} {rng.choice(['AND', 'OR', 'OR', 'XOR'])} {self.test(depth - 1)})"
        comparison, key = rng.choice(COMPARISONS), rng.choice(["whole", "real", "text", "day", "at"])
        other = rng.choice(["whole", "real"]) if key in ("whole", "real") else key
        text_test = rng.choice(["STARTS WITH", "ENDS WITH", "CONTAINS"])
        forms = [
            *[lambda: f"{self.value(key)} {comparison} {self.value(other)}"] * 5,
            *[lambda: f"{self.read('any')} {comparison} {self.anything()}"] * 3,
            lambda: f"{self.read(key)} {comparison} {self.value(key)} <= {self.value(key)}",
            lambda: f"{self.value(rng.choice(list(VALUES)))} IS {rng.choice(['', 'NOT '])}NULL",
            lambda: f"{self.read('any')} IN [{', '.join(self.anything() for _ in range(rng.randint(0, 4)))}]",
            lambda: f"{self.value('whole')} IN {self.value('list')}",
            lambda: f"{self.read(rng.choice(['text', 'any']))} {text_test} {self.value('text')}",
            lambda: f"{self.read('text')} =~ '(?i).*b.?'",
            lambda: self.read("flag"),
        ]
        if self.nodes:
            forms.append(lambda: f"{rng.choice(self.nodes)}:{rng.choice(['A', 'A|B', '!B', 'A&B'])}")
        if self.relationships:
            forms.append(lambda: f"type({rng.choice(self.relationships)}) = 'X'")
        if len(self.nodes) > 1:
            inner = Conditions(rng, self.nodes[:1], ["inner", "inner"])
            arrow = rng.choice(["-->", "--", "<-[:Y]-", "-[:X|Y {flag: true}]->"])
            forms.append(lambda: "(({1}){0}({2}))".format(arrow, *self.pair()))
            forms.append(
                lambda: "EXISTS {{ ({})-[inner]->({}) WHERE {} }}".format(*self.pair(), inner.test(0))
            )
        return rng.choice(forms)()

    def pair(self):
        return self.rng.sample(self.nodes, 2)


def random_query(rng):
    """Return the paths of a connected pattern, the parts of its WHERE, and its nodes."""
    nodes = [f"n{u}" for u in range(rng.choice([1, 2, 2, 3, 3]))]
    ends = [(u, rng.randrange(u)) for u in range(1, len(nodes))]
    ends += [(rng.randrange(len(nodes)), rng.randrange(len(nodes))) for _ in range(rng.choice([0, 0, 1]))]
    relationships = [f"r{r}" for r in range(len(ends))]
    paths = [f"({node}{rng.choice(['', '', '', ':A', ':A|B', ':!B'])})" for node in nodes]
    for name, (u, w) in zip(relationships, ends, strict=True):
        details = name + rng.choice(["", "", ":X", ":X|Y", ":!X", " {flag: true}"])
        paths.append(f"(n{u})-[{details}]-{rng.choice(['', '>'])}(n{w})")
    parts = []
    for _ in range(rng.choice([1, 1, 2])):
        one = rng.choice(nodes + relationships)
        single = Conditions(rng, [one] * (one in nodes), [one] * (one not in nodes))
        parts.append((single if rng.random() < 0.5 else Conditions(rng, nodes, relationships)).test())
    return ", ".join(paths), parts, nodes
