"""What the five programs share: subcommands, help, the version, and what is said of a wrong argument."""

import re

import pytest

from support import PROGRAMS, all_help, records, run


def groups_in(text):
    return {heading: re.findall(r"^  (?:-\w,)?(--[-a-z]+)", entries, re.M)
            for heading, entries in re.findall(r"^([A-Z][\w ]+):\n((?:  .*\n)+)", text, re.M)}


def test_help_has_the_common_options_first_and_the_rest_in_groups():
    read = groups_in(run("mcm-master", "read", "--help").stdout)
    assert list(read)[:2] == ["Arguments", "Options"] and read["Options"][:3] == ["--unit", "--type", "--order"]
    assert "--echo" in read["Serial line"] and read["TLS"] == ["--cert", "--key", "--ca"]
    assert groups_in(run("mcm-slave", "--help").stdout)["Faults"] == ["--fault", "--fault-delay", "--seed"]


@pytest.mark.parametrize("program", PROGRAMS)
def test_help_fits_80_columns_but_for_examples_and_usage(program):
    for text in all_help(program):
        entries = [line for line in text.partition("Examples:")[0].splitlines() if line.startswith("  ")]
        assert entries and max(map(len, entries)) <= 80


@pytest.mark.parametrize("arguments, message", [
    ("mcm-master", "Commands:"), ("mcm-master raed", 'did you mean "read"'),
    ("mcm-master --unit 1", "needs a command"), ("mcm-master read", "ENDPOINT is missing"),
    ("mcm-master read tcp://:1", "ADDRESS is missing"), ("mcm-bp decode", "--profile is missing"),
    ("mcm-bp decode --profil x", "did you mean --profile"), ("mcm-cfg plan a check", 'unexpected argument "check"'),
    ("mcm-master poll a --once=no", "takes no value"), ("mcm-slave", "ENDPOINT|FILE is missing"),
    ("mcm-master read --version", "unknown option")])
def test_wrong_use(arguments, message):
    result = run(*arguments.split(), status=2)
    assert message in result.stderr and result.stdout == ""


@pytest.mark.parametrize("text", [["++"], ["read"], ["[a]"], ["--", "-a"], ["--", "--help"]], ids=" ".join)
def test_text_that_looks_like_syntax_is_written_as_it_is(lab, text):
    link = lab.slave().link
    run("mcm-master", "--type", "string:3", "write", link, "hr:0", *text)
    assert records(run("mcm-master", "read", link, "hr:0", "--type", "string:3"))[0]["decoded"] == [text[-1]]
