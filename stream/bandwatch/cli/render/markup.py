"""Building SVG and HTML as a tree, so that no text is ever read as markup."""

from xml.etree.ElementTree import Element, SubElement


def add(parent: Element, tag: str, text: str | None = None, /, **attributes: object) -> Element:
    """In an attribute's name, `_` stands for `-`, and one at the end is dropped."""
    named = {name.rstrip("_").replace("_", "-"): str(value) for name, value in attributes.items()}
    element = SubElement(parent, tag, named)
    element.text = text
    return element
