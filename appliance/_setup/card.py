"""The page's link as a QR code: in a terminal, and on a card to keep with the box."""

from html import escape

import segno

from sabci._language import Language
from sabci._text import tr

_CARD = """<!doctype html>
<html lang="{language}">
<meta charset="utf-8">
<title>sabci</title>
<style>
body {{ width: 105mm; margin: 10mm auto; padding: 8mm; border: 1px dashed; text-align: center;
  font: 12pt/1.4 sans-serif; overflow-wrap: anywhere; background: #fff; color: #000; }}
svg {{ width: 70mm; }}
b {{ display: block; font: bold 14pt monospace; }}
</style>
<h1>sabci</h1>
<p>{scan}</p>
{picture}
<p>{or_type} <b>{address}</b></p>
{code}
</html>
"""


def show_qr_code(link: str) -> None:
    segno.make_qr(link).terminal()  # in black and white, whatever the terminal's own colours


def printable_card(link: str, language: Language) -> str:
    def say(words: str) -> str:
        return escape(language.say(words))

    address, _, code = link.partition("#code=")
    label, warning = tr("Access code"), tr("Whoever has this card can read what the listener says.")
    return _CARD.format(
        language=language.code,
        scan=say(tr("Join the box's Wi-Fi network, and point your phone's camera here.")),
        picture=segno.make_qr(link).svg_inline(omitsize=True),
        or_type=say(tr("Or open:")),
        address=escape(address),
        code=code and f"<p>{say(label)} <b>{escape(code)}</b></p><p>{say(warning)}</p>",
    )
