"""A module's interface, for people and for GRASS's own tools."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from headrace.grass.interface import Module

_SWITCHES = {
    "overwrite": "Replace outputs that exist",
    "help": "Show this text",
    "verbose": "Also say what is read and written",
    "quiet": "Show only warnings and errors",
}


def help_text(module: Module) -> str:
    required = " ".join(f"{option.name}=name" for option in module.options if option.required)
    flags = f" [-{''.join(module.flags)}]" if module.flags else ""
    rows = [(f"-{letter}", meaning) for letter, meaning in module.flags.items()]
    rows += [(f"--{name}", meaning) for name, meaning in _SWITCHES.items()]
    for option in module.options:
        facts = [("output " if option.output else "") + option.kind] * option.is_map
        facts += ["required"] * option.required
        facts += [f"default {option.default}"] * bool(option.default)
        rows.append((option.name, option.meaning + (f" [{', '.join(facts)}]" if facts else "")))
    width = max(len(name) for name, _ in rows)
    return "\n".join(
        [
            f"{module.summary}\n",
            f"Usage: {module.command}{flags} {required} [key=value]...\n",
            "Maps are GRASS maps inside a GRASS session, and files outside one.\n",
            *(f"  {name:>{width}}  {meaning}" for name, meaning in rows),
        ]
    )


def interface_description(module: Module) -> str:
    """The XML from which pygrass and GRASS's dialogs learn the options."""
    task = Element("task", name=module.command)
    SubElement(task, "description").text = module.summary
    SubElement(task, "keywords").text = "raster, hydropower"
    for option in module.options:
        parameter = SubElement(
            task,
            "parameter",
            name=option.name,
            type="string" if option.is_map else option.kind,
            required="yes" if option.required else "no",
            multiple="no",
        )
        SubElement(parameter, "description").text = option.meaning
        if option.is_map:
            element = "cell" if option.kind == "raster" else "vector"
            age = "new" if option.output else "old"
            SubElement(parameter, "gisprompt", age=age, element=element, prompt=option.kind)
        if option.default:
            SubElement(parameter, "default").text = option.default
    for name, meaning in {**module.flags, **_SWITCHES}.items():
        SubElement(SubElement(task, "flag", name=name), "description").text = meaning
    indent(task)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(task, "unicode")
