"""The browser that plays a result: that of its input sequence, or its own if the input was in none."""

from typing import NamedTuple

import numpy as np
from vtkmodules.vtkCommonCore import vtkCollection

from cardiotrack.base.arrays import Array
from cardiotrack.base.errors import InputError
from cardiotrack.scene.nodes import Node, add_node, all_browsers, in_scene, index_values
from cardiotrack.scene.sequences import play, sequence_and_browser

_SOURCE = "CardioTrack.Source"


class Playback(NamedTuple):
    """A browser, the name that its new nodes start with, and the index that its sequences share."""

    browser: Node
    name: str
    values: list[str]
    like: Node | None

    def new_sequence(self, suffix: str) -> Node:
        """An empty sequence that the browser can play."""
        sequence, like = add_node("vtkMRMLSequenceNode", f"{self.name} {suffix}"), self.like
        sequence.SetIndexName(like.GetIndexName() if like else "time")
        sequence.SetIndexUnit(like.GetIndexUnit() if like else "s")
        sequence.SetIndexType(like.GetIndexType() if like else sequence.NumericIndex)
        sequence.SetNumericIndexValueTolerance(like.GetNumericIndexValueTolerance() if like else 1e-6)
        return sequence

    def proxy(self, sequence: Node) -> Node:
        """The proxy of a sequence, which the browser plays from now on if it did not."""
        is_played = self.browser.IsSynchronizedSequenceNode(sequence, True)
        return (self.browser.GetProxyNode(sequence) if is_played else None) or play(sequence, self.browser)


def browser_of(source: Node) -> Node | None:
    """The browser that plays a sequence, a proxy, or the result of any other node, if there is one."""
    sequence, browser = sequence_and_browser(source)
    if sequence is not None:
        return browser
    return next((each for each in all_browsers() if each.GetNodeReferenceID(_SOURCE) == source.GetID()), None)


def proxy_of(node: Node) -> Node | None:
    """What the views show of a node: a sequence's proxy, if it has one, or else the node itself."""
    if not node.IsA("vtkMRMLSequenceNode"):
        return node
    browser = sequence_and_browser(node)[1]
    return browser.GetProxyNode(node) if browser else None


def proxies_of(browser: Node) -> list[Node]:
    """Those of all its sequences."""
    proxies = vtkCollection()
    browser.GetAllProxyNodes(proxies)
    return [proxy for proxy in proxies if proxy is not None]


def playback_for(source: Node | str, times: Array) -> Playback:
    """For a result of these times (frames,) in s from a node, or with just a name. It adds a browser if need be."""
    if isinstance(source, str) or (in_scene(source) and sequence_and_browser(source)[0] is None):
        name, browser = (source, None) if isinstance(source, str) else (source.GetName(), browser_of(source))
        browser = browser or add_node("vtkMRMLSequenceBrowserNode", f"{name} browser")
        if not isinstance(source, str):
            browser.SetNodeReferenceID(_SOURCE, source.GetID())
        return Playback(browser, name, [np.format_float_positional(time, 6, trim="-") for time in times], None)
    sequence, browser = sequence_and_browser(source) if in_scene(source) else (None, None)
    if sequence is None or sequence.GetNumberOfDataNodes() != len(times):
        raise InputError("The input sequence was removed or changed during the run. Choose it and apply again.")
    if browser is None:
        browser = add_node("vtkMRMLSequenceBrowserNode", f"{sequence.GetName()} browser")
        play(sequence, browser)
    return Playback(browser, sequence.GetName(), index_values(sequence), sequence)
