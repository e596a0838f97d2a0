from pathlib import Path

import pytest

from ampl_driver.protocol import keywords
from mpecopt_cli.batch.config import check_unchanged, parse_configs
from mpecopt_cli.batch.messages import BatchError
from mpecopt_cli.batch.table import read_table

SAMPLE = Path(__file__).with_name("version_1.csv")


def check(text, timelim):
    check_unchanged(parse_configs([text], timelim), read_table(SAMPLE).rows, SAMPLE)


def test_the_solver_gets_what_was_typed():
    typed = "maxtime=7 Tau=.5 early_stop=no ipopt_output_file='C:/my files/log' highs_threads=1"
    (config,) = parse_configs([f" my label :{typed}"], 60)
    assert (config.label, config.timelim) == ("my label", 7)
    assert keywords.parse("", config.arguments).values() == keywords.parse(typed).values()


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["method=scholtes"], "has no label"),
        ([" :tau=2"], "has no label"),
        (["a:metod=l1"], "did you mean method"),
        (["a:tau=-1"], "tau must be"),
        (["a:report=x.json"], "report cannot be set"),
        (["a:start=x.sol"], "start cannot be set"),
        (["a:", "a:tau=2"], "two configurations have the label 'a'"),
    ],
)
def test_a_bad_configuration_is_refused(texts, cause):
    with pytest.raises(BatchError, match=cause):
        parse_configs(texts, 60)


def test_a_version_1_table_takes_the_same_options_and_no_others():
    check("=reg:tau=5e-1 method=scholtes", 1200)
    check("default:preset=default", 60)
    check("new:tau=3", 1)
    for text, timelim in ("=reg:method=scholtes", 1200), ("default:", 61), ("default:seed=1", 60):
        with pytest.raises(BatchError, match="Choose another label"):
            check(text, timelim)
