"""Broken and clashing plugins, as .dist-info folders on the path."""

import json

import pytest

HOOK = "\n\n@seqspace.hookimpl\ndef seqspace_economies():\n    return [BusinessCycle]\n"
BROKEN = {
    "missing dependency": (
        "\nimport not_installed\n",
        "line 57, `import not_installed`: No module",
    ),
    "syntax": ("\ndef (\n", "SyntaxError"),
    "exit": ("\nraise SystemExit('no licence')\n", "no licence"),
    "no hook": ("", "needs a function seqspace_economies()"),
    "unmarked hook": (HOOK.replace("@seqspace.hookimpl", ""), "marked @seqspace.hookimpl"),
    "misspelt hook": (
        HOOK + HOOK.replace("economies", "modelfiles"),
        "did you mean 'seqspace_model_files'?",
    ),
    "bare class": (HOOK.replace("[BusinessCycle]", "BusinessCycle"), "must return a list"),
    "instance": (HOOK.replace("Cycle]", "Cycle()]"), "list of Economy subclasses"),
    "failing hook": (HOOK.replace("[BusinessCycle]", "[Typo]"), "NameError"),
}


@pytest.fixture
def plugin(script, install, tmp_path):
    def place(package, more=HOOK):
        script(more=more, name=f"{package}.py")
        install(tmp_path, package, {"business-cycle": package})

    return place


def listed(command):
    status, out, _ = command("list", "--json")
    assert status == 0
    return {entry["package"]: entry for entry in json.loads(out)}


def test_a_plugin_is_found_and_what_it_prints_stays_out_of_results(plugin, command):
    plugin("chatty", HOOK + "print('loaded')\n")
    entry = listed(command)["chatty"]
    assert (entry["name"], entry["version"], entry["error"]) == ("business-cycle", "1.0", None)
    assert command("steady", "business-cycle")[0] == 0


@pytest.mark.parametrize("fault", BROKEN)
def test_a_broken_plugin_says_why_and_stops_no_other(fault, plugin, command):
    more, reason = BROKEN[fault]
    plugin("broken", more)
    assert reason in listed(command)["broken"]["error"]
    assert reason in command("list")[1]
    assert command("steady", "growth")[0] == 0
    status, _, message = command("steady", "business-cycle")
    assert status == 2
    assert reason in message
    assert "broken failed to load" in command("steady", "its-second-economy")[2]


def test_two_plugins_with_one_name_are_both_named(plugin, command):
    plugin("first")
    plugin("second")
    expected = "provided by first and second; uninstall all but one"
    assert all(expected in listed(command)[package]["error"] for package in ("first", "second"))
    status, _, message = command("steady", "business-cycle")
    assert status == 2
    assert expected in message
    assert command("steady", "growth")[0] == 0


def test_one_class_under_two_entry_points_is_no_clash(script, install, tmp_path, command):
    script(more=HOOK, name="twice.py")
    install(tmp_path, "twice", {"one": "twice", "other": "twice"})
    assert listed(command)["twice"]["error"] is None
