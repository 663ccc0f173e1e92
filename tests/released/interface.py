"""A release's public names, parameters and flags, one a line.

At a release, run this in its checkout: python -m tests.released.interface > tests/released/X.txt
"""

import griffe

PACKAGES = ["appliance", "audio_out", "firmware_bridge", "models", "sabci"]
MARK_BY_KIND = {"variadic positional": "*", "variadic keyword": "**", "keyword-only": ":"}


def python_lines(owner, prefix):
    """`path`, or `path(a, b=, :keyword, *rest)` for what can be called."""
    for name, member in owner.members.items():
        if member.is_alias:
            if member.is_exported:
                yield f"{prefix}{name}"
        elif name.startswith("_") and name != "__init__":
            continue
        elif member.is_module:
            yield member.path
            yield from python_lines(member, f"{member.path}:")
        elif member.is_function:
            yield f"{prefix}{name}({', '.join(map(_written, member.parameters))})"
        else:
            yield f"{prefix}{name}"
            if member.is_class:
                yield from python_lines(member, f"{prefix}{name}.")


def command_lines(command, path="sabci"):
    """`sabci model install --force` for every command and flag."""
    yield path
    for parameter in command.params:
        flags = [*parameter.opts, *parameter.secondary_opts]
        yield from (f"{path} {flag}" for flag in flags if flag.startswith("-"))
    if hasattr(command, "list_commands"):
        for name in command.list_commands(None):
            yield from command_lines(command.get_command(None, name), f"{path} {name}")


def _written(parameter):
    mark = MARK_BY_KIND.get(parameter.kind.value, "")
    return f"{mark}{parameter.name}{'' if parameter.required or '*' in mark else '='}"


if __name__ == "__main__":
    from pathlib import Path

    from appliance.cli import sabci

    for package in filter(lambda name: Path(name).is_dir(), PACKAGES):
        print(*python_lines(griffe.load(package, search_paths=["."]), f"{package}:"), sep="\n")
    print(*command_lines(sabci), sep="\n")
