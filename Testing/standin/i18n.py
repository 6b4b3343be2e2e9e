"""Stands in for slicer.i18n, which slicer-core lacks. A test may replace `translator`."""


def translator(text):
    return text


def translate(context, text):
    return translator(text)


def tr(text):
    return translator(text)
