"""A figure with as many digits as the verdict beside it takes."""


def against(number: float, level: float, digits: int = 2, style: str = "g") -> str:
    """Rounded no further than keeps it on its side of the level.

    >>> against(0.0312, 0.05), against(0.04996, 0.05), against(1.0004, 1, style="f")
    ('0.031', '0.04996', '1.0004')
    """
    for more in range(digits, 18):
        text = f"{number:z.{more}{style}}"
        if (float(text) < level, float(text) > level) == (number < level, number > level):
            break
    return text
