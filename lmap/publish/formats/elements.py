"""XML built as a tree, so that any text in it stays text."""

from xml.etree.ElementTree import Element, indent, tostring


def element(tag: str, *content: Element | str, **attributes: object) -> Element:
    """An underscore in an attribute's name stands for a hyphen.

    >>> serialised(element("a", element("b", "<i>"), c_d=1)).split()
    [b'<a', b'c-d="1">', b'<b>&lt;i&gt;</b>', b'</a>']
    """
    node = Element(tag, {key.replace("_", "-"): str(value) for key, value in attributes.items()})
    for item in content:
        if isinstance(item, str):
            node.text = item
        else:
            node.append(item)
    return node


def serialised(root: Element) -> bytes:
    indent(root, " ")
    return tostring(root, encoding="unicode").encode() + b"\n"
