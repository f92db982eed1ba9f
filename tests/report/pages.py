"""Reading what a page shows."""

_SHOWN_TEXTS = """
return [...document.querySelectorAll(arguments[0])]
    .filter(element => element.checkVisibility({opacityProperty: true, visibilityProperty: true}))
    .map(element => element.textContent)
"""


def shown_texts(page, selector):
    """Found and read in one step, since a chart replaces its labels whenever it is drawn again."""
    return page.execute_script(_SHOWN_TEXTS, selector)
