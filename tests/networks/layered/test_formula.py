"""Any text gives a rule or a clear error, and none of it is ever run."""

import ast
import random
import re

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import evoplastic
from evoplastic.networks.layered import translation
from evoplastic.networks.layered.parser import parse
from evoplastic.networks.network import LaneKernel
from tests.networks.layered.plain_network import agent

PIECES = [
    *("w", "pre", "post", "m", "eta", "e", "in0", "pre.eta", "w.real", "0.5", "1e999", "2", "1j"),
    *(
        "+",
        "-",
        "*",
        "/",
        "**",
        "^",
        "%",
        "<",
        "==",
        "(",
        ")",
        ",",
        "=",
        "+=",
        ":=",
        ";",
        "\n",
        "#",
    ),
    *(
        "tanh(",
        "min(",
        "exec(",
        "__import__('os')",
        "lambda",
        "if",
        "'",
        "[",
        "\\",
        "\0",
        "η",
        "\ud800",
    ),
]


def refused(rule, **more):
    with pytest.raises(evoplastic.UserError) as caught:
        agent(2, 1, rule=rule, **{"genes": {"eta": 0.1}} | more)
    return str(caught.value)


@pytest.mark.parametrize(
    ("rule", "problem", "place"),
    [
        ("w += eta * pree", "line 1: unknown name 'pree'. Did you mean 'pre'?", "pree"),
        (
            "\n  η = pre\n  w += η × etta",
            "line 2: unknown name 'etta'. Did you mean 'eta'?",
            "etta",
        ),
        ("trace = pre\ntarce += post\nw += trace", "'tarce' is set, but never used", "tarce"),
        ("dw = eta * pre", "'dw' is set, but never used. Did you mean 'w'?", "dw"),
        ("w += pre ^ 2", "write a power with **", "pre ^"),
        ("w += pre ** post", "a power must be a whole number", "pre **"),
        ("w += eta pre", "A product needs a *", "pre"),
        ("w += lambda * pre", "keywords, such as lambda", "lambda"),
        ("w += tan(pre)", "unknown function 'tan'. Did you mean 'tanh'?", "tan"),
        ("w += clip(pre, 1)", "clip takes 3 arguments, not 2", "clip"),
        ("w += 1 if pre else 0", "where(test, then, otherwise)", "1 if"),
        ("w += 1e39", "too large", "1e39"),
        ("eta = 1\nw += eta", "'eta' cannot be set", "eta ="),
        ("in0 = 1\nw += in0", "the input 'in0' cannot be set", "in0 ="),
        ("w += pre.eta", 'needs sharing = "neuron"', "pre.eta"),
        ("w += pre.__class__", "is no gene", "pre.__"),
        ("import os", "expected a statement", "import"),
        ("w += " + "-" * 50 + "pre", "nested more than 40 deep", "-"),
    ],
)
def test_an_error_points_at_its_place(rule, problem, place):
    first, line, marker = refused(rule).splitlines()
    assert problem in first
    assert line[marker.index("^") :].startswith(place)


@pytest.mark.parametrize(
    ("rule", "more", "message"),
    [
        ("w += pre" + " " * 4000, {}, "4000 characters"),
        ("w += pre\n" * 200, {}, "300 operations"),
        ("w = " + "(" * 1000, {}, "nested parentheses"),
        ("hebbian", {}, "unknown preset 'hebbian'. Did you mean 'hebb'?"),
        ("hebb", {"genes": {"w": 1}}, "'w' cannot name a gene"),
        ("oja", {"genes": {"eta": -1}}, "controller.genes.eta: start (-1.0) must lie between"),
        ("hebb", {"inputs": ["in2"]}, "no input 'in2'"),
        ("abcd", {"hidden": [4000, 4000], "sharing": "synapse"}, "the limit is"),
    ],
)
def test_limits_and_settings(rule, more, message):
    assert message in refused(rule, **more)


def test_a_gene_that_the_rule_lacks_is_named():
    with pytest.warns(UserWarning, match="genes.etta is left out"):
        agent(2, 1, rule="HEBB", genes={"etta": 0.2})


def accepted(text):
    try:
        controller, encoding = agent(2, 1, rule=text, genes={"eta": 0.1}, sharing="neuron")
    except evoplastic.UserError as error:
        assert str(error).startswith("controller.rule")  # noqa: PT017
        return False
    assert isinstance(controller.lane_kernel(encoding), LaneKernel)
    (genome,) = encoding.create(evoplastic.Seeds.derive(1, 1).agent)
    assert encoding.explain(genome).startswith("Layers: 2-1,")
    return True


@pytest.mark.filterwarnings("ignore:controller.genes")
def test_random_text_gives_a_rule_or_an_error_and_none_of_it_reaches_the_code(monkeypatch):
    sources, compiled, rng = [], translation._compile, random.Random(1)
    monkeypatch.setattr(translation, "_compile", lambda s: sources.append(s) or compiled(s))
    texts = ["w += " + " ".join(rng.choices(PIECES, k=rng.randint(1, 5))) for _ in range(6000)]
    assert sum(map(accepted, texts)) > 100
    words = {word for source in sources for word in re.findall(r"[^\W\d]+", source)}
    ours = "def return shared block row load store neurons rule_values new_weight synapses index "
    ours += "load_shared own pre post m floats flush where power tanh smaller"
    assert {"new_weight", "rule_values"} <= words <= set(ours.split())


@pytest.mark.filterwarnings("ignore:controller.genes")
@settings(max_examples=300)
@given(st.text(max_size=12))
def test_any_characters_give_a_rule_or_an_error(text):
    accepted(text)
    accepted(f"w = pre #{text}")


@pytest.mark.filterwarnings("ignore:controller.genes")
@settings(max_examples=300)
@given(st.text(max_size=12))
@example("; w = 0")
@example("\\")
@example("\0")
def test_a_comment_never_changes_a_rule(text):
    rule = "w = pre #" + "".join(text.splitlines())
    assert accepted(rule) == ("\0" not in text)
    if "\0" not in text:
        assert [ast.unparse(each.written) for each in parse(rule).statements] == ["w = pre"]
