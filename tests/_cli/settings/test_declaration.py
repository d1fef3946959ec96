from dataclasses import dataclass
from typing import Literal

import pytest

import riskbudget as rb
from riskbudget._cli.settings.declaration import Command, Section, declarations, setting


def test_a_field_gives_its_flag_its_choices_and_their_check():
    @dataclass
    class Colours:
        line_colour: Literal["red", "sky-blue"] | None = setting(Section.OUTPUT, Command.SOLVE, "")

    (declared,) = declarations(Colours)
    assert (declared.flag, declared.kind.placeholder) == ("--line-colour", "red|sky-blue")
    assert declared.kind.read("Sky_Blue", "--line-colour") == "sky-blue"
    with pytest.raises(rb.InputError, match="--line-colour must be one of red, sky-blue"):
        declared.kind.read("green", "--line-colour")


def test_a_setting_that_is_not_a_choice_needs_a_kind():
    @dataclass
    class Sizes:
        width: int | None = setting(Section.OUTPUT, Command.SOLVE, "")

    with pytest.raises(TypeError, match="needs a kind"):
        list(declarations(Sizes))
