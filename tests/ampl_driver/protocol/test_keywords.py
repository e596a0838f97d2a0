import pytest

from ampl_driver.protocol.keywords import KEYWORDS, parse, show
from mpecopt import OptionError


@pytest.mark.parametrize(
    "text",
    [
        "timelim=5 phase1=l1",
        "timelim 5 phase1 l1",
        "timelim = 5 phase1= l1",
        "  timelim\t=5\r\nphase1\nl1\n",
        "TimeLim='5' PHASE1=\"L1\"",
        "timelimit=5.0 phase1=l1",
        "timelim=1 maxtime=0.5d1 phase1=l1",
    ],
)
def test_every_spelling_means_the_same(text):
    for settings in (parse(text), parse("", text.split()), parse("", [text])):
        assert (settings.options.timelim, settings.options.phase1) == (5, "l1")


def test_the_command_line_wins_and_a_repeat_is_echoed_once():
    settings = parse("maxit=3 outlev=0", ["maxit=4", "outlev=0"])
    assert (settings.options.maxit, settings.driver.outlev) == (4, 0)
    assert settings.echo == ("maxit=3", "maxit=4", "outlev=0")


def test_a_file_name_keeps_its_case_spaces_and_quotes():
    assert parse("report='It''s Here.json' maxit=1").driver.report == "It's Here.json"
    assert parse("", ["report=My Run.json", "maxit=1"]).driver.report == "My Run.json"


def test_subsolver_options_pass_through_as_text():
    options = parse("ipopt_tol=1e-9 IPOPT_mu_strategy adaptive highs_presolve=off").options
    assert options.ipopt == {"tol": "1e-9", "mu_strategy": "adaptive"}
    assert options.highs == {"presolve": "off"}


def test_a_question_mark_shows_the_present_value():
    assert parse("feastol=?").echo == ("feastol=1e-06",)


def test_each_default_can_be_typed_as_it_is_listed():
    typed = " ".join(f"{name}={show(rule.default)}" for name, rule in KEYWORDS.items())
    assert parse(typed).values() == parse().values()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("timlim=5", "unknown keyword timlim; did you mean timelim?"),
        ("phase1=scholts", "did you mean scholtes?"),
        ("maxit=1.5", "maxit must be an integer, at least 0, not '1.5'"),
        ("feastol=0", "feastol must be a number, above 0"),
        ("feastol=1,5", "not '1,5'"),
        ("timelim=nan", "timelim must be"),
        ("early_stop=2", "early_stop must be 0 or 1"),
        ("maxit", "maxit needs a value"),
        ("maxit= outlev=1", "maxit needs a value"),
        ("report='a.json", "lacks its closing quote"),
        ("=3", "a keyword is missing"),
    ],
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(OptionError) as caught:
        parse(text)
    assert message in str(caught.value)
