"""What the listener can reach from anywhere: the nurse, and their own controls."""

from appliance.menus.tree import Item, Menu
from firmware_bridge.outputs.command import NURSE
from sabci._text import tr

CANCEL = "cancel"
CALL = Item(NURSE, tr("call the nurse"), tr("Calling the nurse."), switch=NURSE, confirm=True)
CONTROLS = Item(
    "controls",
    tr("controls"),
    opens=Menu(
        tr("Controls"),
        (
            Item("wrong", tr("that was wrong")),
            Item("repeat", tr("say the choices again")),
            Item("rest", tr("rest")),
            Item("night", tr("night")),
            Item("louder", tr("louder")),
            Item("softer", tr("softer")),
        ),
    ),
)
CONTROL_IDS = frozenset(item.id for item in CONTROLS.walk())
FEWEST_SLOTS_FOR_CONTROLS = 4  # in the help question, beside the call, "carry on" and the last


def call_of(root: Menu | None) -> Item:
    """The menu's own call for the nurse, so that it is the same in words whichever way it comes."""
    return next((item for item in (root.walk() if root else ()) if item.switch == NURSE), CALL)
